"""Integer helpers that MicroPython lacks, or gets silently wrong."""

from ..runtime import end_slice

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    Random = Callable[[int], bytes]  # like os.urandom


def bit_length(value: int) -> int:
    digits = "%x" % abs(value)
    return 4 * (len(digits) - 1) + len(bin(int(digits[0], 16))) - 2 if value else 0


def inverse(value: int, modulus: int) -> int:
    """`pow(value, -1, modulus)`, which MicroPython answers with 0."""
    a, b, x, y = value % modulus, modulus, 1, 0
    while b:
        quotient, remainder = divmod(a, b)
        a, b, x, y = b, remainder, y, x - quotient * y
        end_slice()
    if a != 1:
        raise ValueError("not invertible")
    return x % modulus


def divide(numerator: int, denominator: int) -> int:
    """The nearest integer, halves away from zero, so that negating the input negates the result."""
    magnitude = (2 * abs(numerator) + denominator) // (2 * denominator)
    return -magnitude if numerator < 0 else magnitude


def random_bits(random: "Random", bits: int) -> int:
    return int.from_bytes(random((bits + 7) // 8), "big") >> (-bits % 8)


def random_between(random: "Random", low: int, high: int) -> int:
    """Uniform on [low, high], to within 2^-128."""
    span = high - low + 1
    return low + random_bits(random, bit_length(span) + 128) % span
