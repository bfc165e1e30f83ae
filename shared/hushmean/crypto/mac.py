"""HMAC-SHA-256 (RFC 2104) for boards: tags, their comparison, and keys."""

from hashlib import sha256


def xor(a: bytes, b: bytes) -> bytes:
    """As integers, because that loop runs in C."""
    return (int.from_bytes(a, "big") ^ int.from_bytes(b, "big")).to_bytes(len(a), "big")


def same(a: bytes, b: bytes) -> bool:
    """Compare tags without stopping at the first difference."""
    difference = len(a) ^ len(b)
    for x, y in zip(a, b):
        difference |= x ^ y
    return difference == 0


def hmac(key: bytes, message: bytes) -> bytes:
    if len(key) > 64:
        key = sha256(key).digest()
    key += bytes(64 - len(key))
    inner = sha256(xor(key, b"\x36" * 64) + message).digest()
    return sha256(xor(key, b"\x5c" * 64) + inner).digest()


def expand(key: bytes, info: bytes, length: int) -> bytes:
    """HKDF-Expand (RFC 5869). HKDF-Extract is `hmac(salt, material)`."""
    output = block = b""
    while len(output) < length:
        block = hmac(key, block + info + bytes([len(output) // 32 + 1]))
        output += block
    return output[:length]
