"""X25519 (RFC 7748) and Ed25519 (RFC 8032) for boards. Not constant-time."""

from ..runtime import end_slice
from .field import P, invert, power
from .sha512 import sha512

TYPE_CHECKING = False
if TYPE_CHECKING:
    Point = tuple[int, int, int, int]  # extended coordinates: x = X/Z, y = Y/Z, xy = T/Z

_ORDER = (1 << 252) + 27742317777372353535851937790883648493
_D = 37095705934669439343138083508754565189542113879843219016388785533085940283555
_ROOT_OF_MINUS_ONE = 0x2B8324804FC1DF0B2B4D00993DFBD7A72F431806AD2FE478C4EE1B274A0EA0B0
_BASE_X = 15112221349535400772501151409588531511454012693041857206046113283949847762202
_BASE_Y = 46316835694926478169428394003475163141307993866256225615783033603165251855960
_BASE = (_BASE_X, _BASE_Y, 1, _BASE_X * _BASE_Y % P)
_NEUTRAL = (0, 1, 1, 0)


def _clamp(scalar: bytes) -> int:
    return int.from_bytes(scalar, "little") & (1 << 254) - 8 | 1 << 254


def x25519(scalar: bytes, point: bytes) -> bytes:
    """Montgomery's ladder. Raises ValueError for a point of small order."""
    u = int.from_bytes(point, "little") & (1 << 255) - 1
    x2, z2, x3, z3 = 1, 0, u, 1
    for digit in bin(_clamp(scalar))[2:]:
        if digit == "1":
            x2, z2, x3, z3 = x3, z3, x2, z2
        a, b = x2 + z2, x2 - z2
        aa, bb = a * a % P, b * b % P
        da, cb = (x3 - z3) * a % P, (x3 + z3) * b % P
        plus, minus, e = da + cb, da - cb, aa - bb
        x3, z3 = plus * plus % P, minus * minus * u % P
        x2, z2 = aa * bb % P, e * (aa + 121665 * e) % P
        if digit == "1":
            x2, z2, x3, z3 = x3, z3, x2, z2
        end_slice()
    shared = x2 * invert(z2) % P
    if not shared:
        raise ValueError("point of small order")
    return shared.to_bytes(32, "little")


def x25519_public(scalar: bytes) -> bytes:
    return x25519(scalar, b"\x09" + bytes(31))


def _add(p: "Point", q: "Point") -> "Point":
    a = (p[1] - p[0]) * (q[1] - q[0]) % P
    b = (p[1] + p[0]) * (q[1] + q[0]) % P
    c = 2 * _D * p[3] * q[3] % P
    d = 2 * p[2] * q[2] % P
    e, f, g, h = b - a, d - c, d + c, b + a
    return e * f % P, g * h % P, f * g % P, e * h % P


def _double(p: "Point") -> "Point":
    x, y, z, _ = p
    a, b = x * x, y * y
    e, g, h = -2 * x * y % P, (a - b) % P, (a + b) % P
    f = (2 * z * z + g) % P
    return e * f % P, g * h % P, f * g % P, e * h % P


def _combine(*terms: "tuple[int, Point]") -> bytes:
    """The encoded sum of scalar * point, two bits at a time, with the doublings shared."""
    tables = []
    for scalar, point in terms:
        twice = _double(point)
        tables.append((scalar, (point, twice, _add(twice, point))))
    total = _NEUTRAL
    for shift in range(254, -1, -2):
        total = _double(_double(total))
        for scalar, multiples in tables:
            digit = scalar >> shift & 3
            if digit:
                total = _add(total, multiples[digit - 1])
        end_slice()
    scale = invert(total[2])
    x, y = total[0] * scale % P, total[1] * scale % P
    return (y | (x & 1) << 255).to_bytes(32, "little")


def _decode(encoded: bytes) -> "Point | None":
    sign, y = divmod(int.from_bytes(encoded, "little"), 1 << 255)
    u, v = (y * y - 1) % P, (_D * y * y + 1) % P
    x = u * v**3 * power(u * v**7, (P - 5) // 8) % P
    if (v * x * x - u) % P:
        x = x * _ROOT_OF_MINUS_ONE % P
    if y >= P or (v * x * x - u) % P or (sign and not x):
        return None
    if x & 1 != sign:
        x = P - x
    return x, y, 1, x * y % P


def _hash_to_scalar(data: bytes) -> int:
    return int.from_bytes(sha512(data), "little") % _ORDER


class SigningKey:
    def __init__(self, seed: bytes) -> None:
        digest = sha512(seed)
        self.scalar = digest[:32]
        self._prefix = digest[32:]
        self.public = _combine((_clamp(self.scalar), _BASE))

    def sign(self, message: bytes) -> bytes:
        nonce = _hash_to_scalar(self._prefix + message)
        commitment = _combine((nonce, _BASE))
        challenge = _hash_to_scalar(commitment + self.public + message)
        response = (nonce + challenge * _clamp(self.scalar)) % _ORDER
        return commitment + response.to_bytes(32, "little")


def verify(public: bytes, message: bytes, signature: bytes) -> bool:
    point = _decode(public) if len(public) == 32 and len(signature) == 64 else None
    response = int.from_bytes(signature[32:], "little")
    if point is None or response >= _ORDER:
        return False
    challenge = _hash_to_scalar(signature[:32] + public + message)
    negated = (P - point[0], point[1], 1, P - point[3])
    return _combine((response, _BASE), (challenge, negated)) == signature[:32]
