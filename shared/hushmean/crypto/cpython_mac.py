"""mac.py on CPython, from the standard library.

OpenSSL's own HMAC and HKDF look their hash up at each call, and must first list all that they have.
For a handshake's short messages that costs more than the hashing.
"""

from functools import partial
from hashlib import sha256
from hmac import compare_digest, digest

_SHA256 = partial(sha256)  # which `digest` cannot hand over to OpenSSL

same = compare_digest


def hmac(key: bytes, message: bytes) -> bytes:
    return digest(key, message, _SHA256)


def expand(key: bytes, info: bytes, length: int) -> bytes:
    output = block = b""
    while len(output) < length:
        block = hmac(key, block + info + bytes((len(output) // 32 + 1,)))
        output += block
    return output[:length]
