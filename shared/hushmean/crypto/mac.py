"""HMAC-SHA-256 (RFC 2104), and keys from it, for boards."""

from hashlib import sha256

from .octets import xor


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
