"""The masks' key stream on CPython. Making a cipher costs more than a short mask does."""

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes


class Stream:
    """Keeps one CBC cipher, and undoes its chaining to start again from each vector."""

    def __init__(self, key: bytes) -> None:
        self._cipher = Cipher(algorithms.AES(key), modes.CBC(bytes(16))).encryptor()
        self._chain = 0

    def blocks(self, vector: int, count: int) -> bytes:
        stream = self._cipher.update((vector ^ self._chain).to_bytes(16) + bytes(16 * count - 16))
        self._chain = int.from_bytes(stream[-16:])
        return stream


stream_key, key_stream = Stream, Stream.blocks
