"""Ed25519 and X25519 by libsodium, which verifies in half OpenSSL's time and needs no start."""

from hashlib import sha512

from nacl import bindings as sodium
from nacl.exceptions import CryptoError

NAME = "libsodium"

_BYTES = 32  # of a seed, a scalar or a point; libsodium reads so many, whatever it is given
_SIGNATURE_BYTES = 64


class SigningKey:
    def __init__(self, seed: bytes) -> None:
        self.public, self._secret = sodium.crypto_sign_seed_keypair(seed)
        self.scalar = sha512(seed).digest()[:_BYTES]

    def sign(self, message: bytes) -> bytes:
        return sodium.crypto_sign(message, self._secret)[:_SIGNATURE_BYTES]


def verify(public: bytes, message: bytes, signature: bytes) -> bool:
    if len(public) != _BYTES or len(signature) != _SIGNATURE_BYTES:
        return False
    try:
        sodium.crypto_sign_open(signature + message, public)
    except CryptoError:
        return False
    return True


def x25519_key(scalar: bytes) -> bytes:
    if len(scalar) != _BYTES:
        raise ValueError("an X25519 key has 32 bytes")
    return scalar


def x25519(key: bytes, point: bytes) -> bytes:
    try:
        return sodium.crypto_scalarmult(key, x25519_key(point))
    except CryptoError:
        raise ValueError("a point of small order") from None


x25519_public = sodium.crypto_scalarmult_base
