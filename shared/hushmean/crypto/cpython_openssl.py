"""Ed25519 and X25519 by OpenSSL, through `cryptography`, for a host without PyNaCl."""

from hashlib import sha512

import cryptography.hazmat.backends.openssl  # noqa: F401  # or the first key would wait for it
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey, X25519PublicKey

NAME = "cryptography"

x25519_key = X25519PrivateKey.from_private_bytes  # costs as much as using the key, so it is kept


class SigningKey:
    def __init__(self, seed: bytes) -> None:
        self._key = Ed25519PrivateKey.from_private_bytes(seed)
        self.public = _raw(self._key.public_key())
        self.scalar = x25519_key(sha512(seed).digest()[:32])

    def sign(self, message: bytes) -> bytes:
        return self._key.sign(message)


def verify(public: bytes, message: bytes, signature: bytes) -> bool:
    try:
        Ed25519PublicKey.from_public_bytes(public).verify(signature, message)
    except (InvalidSignature, ValueError):
        return False
    return True


def x25519(key: X25519PrivateKey, point: bytes) -> bytes:
    return key.exchange(X25519PublicKey.from_public_bytes(point))


def x25519_public(key: X25519PrivateKey) -> bytes:
    return _raw(key.public_key())


def _raw(key: Ed25519PublicKey | X25519PublicKey) -> bytes:
    if hasattr(key, "public_bytes_raw"):
        return key.public_bytes_raw()
    # Raspberry Pi OS has an older version. This import costs more than a whole result.
    from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

    return key.public_bytes(Encoding.Raw, PublicFormat.Raw)
