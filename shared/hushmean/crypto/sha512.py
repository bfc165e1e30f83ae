"""SHA-512 (FIPS 180-4) for Ed25519 on boards, written to be small rather than quick."""

from ..integers import small_primes
from ..runtime import end_slice

_MASK = (1 << 64) - 1


def _root_fractions(degree: int, count: int) -> bytes:
    """The first 64 fractional bits of the roots of the first primes: the standard's constants."""
    words = b""
    for prime in small_primes(410)[:count]:
        scaled, root, better = prime << 64 * degree, 9 << 64, 8 << 64
        while better < root:  # Newton's method, from above
            root = better
            better = ((degree - 1) * root + scaled // root ** (degree - 1)) // degree
        words += (root & _MASK).to_bytes(8, "big")
    return words


_INITIAL = _root_fractions(2, 8)
_ROUND_CONSTANTS = _root_fractions(3, 80)


def _words(data: bytes) -> "list[int]":
    return [int.from_bytes(data[at : at + 8], "big") for at in range(0, len(data), 8)]


def _rotations(word: int, first: int, second: int, third: int) -> int:
    """Three right rotations, XORed. Bits above the 64th are left for the caller to mask."""
    twice = word << 64 | word
    return twice >> first ^ twice >> second ^ twice >> third


def _spread(word: int, first: int, second: int, shift: int) -> int:
    twice = word << 64 | word
    return twice >> first ^ twice >> second ^ word >> shift


def sha512(message: bytes) -> bytes:
    size = len(message)
    message += b"\x80" + bytes((111 - size) % 128) + (8 * size).to_bytes(16, "big")
    state = _words(_INITIAL)
    for start in range(0, len(message), 128):
        w = _words(message[start : start + 128])
        a, b, c, d, e, f, g, h = state
        for at in range(0, 640, 8):
            constant = int.from_bytes(_ROUND_CONSTANTS[at : at + 8], "big")
            t1 = h + _rotations(e, 14, 18, 41) + (g ^ e & (f ^ g)) + constant + w[0]
            t2 = _rotations(a, 28, 34, 39) + (a & b | c & (a | b))
            a, b, c, d, e, f, g, h = t1 + t2 & _MASK, a, b, c, d + t1 & _MASK, e, f, g
            w.append(w[0] + _spread(w[1], 1, 8, 7) + w[9] + _spread(w[14], 19, 61, 6) & _MASK)
            w.pop(0)
        state = [old + new & _MASK for old, new in zip(state, (a, b, c, d, e, f, g, h))]
        end_slice()
    return b"".join(word.to_bytes(8, "big") for word in state)
