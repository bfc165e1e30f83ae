"""HMAC-SHA-256 (RFC 2104) for boards: tags, their comparison, and keys."""

from hashlib import sha256

_INNER = int.from_bytes(b"\x36" * 64, "big")
_OUTER = int.from_bytes(b"\x5c" * 64, "big")


def same(a: bytes, b: bytes) -> bool:
    """Compare tags without stopping at the first difference."""
    difference = len(a) ^ len(b)
    for x, y in zip(a, b):
        difference |= x ^ y
    return difference == 0


def hmac(key: bytes, message: bytes) -> bytes:
    if len(key) > 64:
        key = sha256(key).digest()
    block = int.from_bytes(key + bytes(64 - len(key)), "big")
    inner = sha256((block ^ _INNER).to_bytes(64, "big") + message).digest()
    return sha256((block ^ _OUTER).to_bytes(64, "big") + inner).digest()


def expand(key: bytes, info: bytes, length: int) -> bytes:
    """HKDF-Expand (RFC 5869). HKDF-Extract is `hmac(salt, material)`."""
    output = block = b""
    while len(output) < length:
        block = hmac(key, block + info + bytes([len(output) // 32 + 1]))
        output += block
    return output[:length]
