"""AES on CPython, from `cryptography`: what seals a datagram, and the key streams."""

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers import Cipher
from cryptography.hazmat.primitives.ciphers.aead import AESCCM, AESGCM
from cryptography.hazmat.primitives.ciphers.algorithms import AES
from cryptography.hazmat.primitives.ciphers.modes import CBC


class Sealer:
    def __init__(self, cipher: AESCCM | AESGCM) -> None:
        self.seal, self._decrypt = cipher.encrypt, cipher.decrypt

    def open(self, nonce: bytes, sealed: bytes | memoryview, header: bytes) -> bytes | None:
        try:
            return self._decrypt(nonce, sealed, header)
        except InvalidTag:
            return None


class Ccm(Sealer):
    def __init__(self, key: bytes, tag_bytes: int) -> None:
        super().__init__(AESCCM(key, tag_bytes))


def counter_stream(key: AESCCM, nonce: bytes, size: int) -> bytes:
    """By the cipher that links have started already. The first of any other costs half a ms."""
    return key.encrypt(nonce, bytes(size), None)[:size]


class Stream:
    """Making a cipher costs more than a short stream does.

    So this keeps one CBC cipher, and undoes its chaining to start again from each vector.
    """

    def __init__(self, key: bytes) -> None:
        self._cipher = Cipher(AES(key), CBC(bytes(16))).encryptor()
        self._chain = 0

    def blocks(self, vector: int, count: int) -> bytes:
        stream = self._cipher.update((vector ^ self._chain).to_bytes(16) + bytes(16 * count - 16))
        self._chain = int.from_bytes(stream[-16:])
        return stream


counter_key, stream_key, key_stream = AESCCM, Stream, Stream.blocks
