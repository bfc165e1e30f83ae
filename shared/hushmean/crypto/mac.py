"""HMAC-SHA-256 (RFC 2104) for boards."""

from hashlib import sha256

from .octets import xor

_INNER = b"\x36" * 64
_OUTER = b"\x5c" * 64


def hmac(key: bytes, message: bytes) -> bytes:
    if len(key) > 64:
        key = sha256(key).digest()
    key += bytes(64 - len(key))
    inner = sha256(xor(key, _INNER) + message).digest()
    return sha256(xor(key, _OUTER) + inner).digest()
