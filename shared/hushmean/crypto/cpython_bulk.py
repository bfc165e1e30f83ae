"""AES for long vectors, in the modes that a processor runs on many blocks at once."""

from typing import Any

import cryptography
import numpy as np
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from .cpython_aes import Sealer

_ZEROS = memoryview(bytes(1 << 16))
_TAG_BYTES = 16

_RELEASE = int(cryptography.__version__.partition(".")[0])  # Raspberry Pi OS 12 has 38
_TAKES_VIEWS, _RESETS, _SEALS_IN_PLACE = _RELEASE >= 42, _RELEASE >= 43, _RELEASE >= 47


class Gcm(Sealer):
    def __init__(self, key: bytes) -> None:
        self._cipher = AESGCM(key)
        super().__init__(self._cipher)

    def record(self, nonce: bytes, content: bytes, header: bytes) -> Any:
        """`header + seal(...)`, as bytes or a bytearray."""
        if not _SEALS_IN_PLACE:
            return header + self.seal(nonce, content, header)
        record = bytearray(len(header) + len(content) + _TAG_BYTES)
        record[: len(header)] = header
        self._cipher.encrypt_into(nonce, content, header, memoryview(record)[len(header) :])
        return record

    def open(self, nonce: bytes, sealed: bytes | memoryview, header: bytes) -> bytes | None:
        return super().open(nonce, sealed if _TAKES_VIEWS else bytes(sealed), header)


class Words:
    """What `counter_stream` gives, as little-endian 64-bit words. Its nonce is 0 until a `seek`."""

    def __init__(self, key: bytes) -> None:
        self._aes = algorithms.AES(key)
        self._cipher: Any = None

    def seek(self, label: int) -> None:
        first_block = b"\x02" + label.to_bytes(12) + b"\0\0\1"
        if self._cipher and _RESETS:
            self._cipher.reset_nonce(first_block)
        else:
            self._cipher = Cipher(self._aes, modes.CTR(first_block)).encryptor()

    def take(self, count: int) -> Any:
        if not self._cipher:
            self.seek(0)
        words = np.empty(count + 2, "<u8")  # the cipher asks for a block to spare
        out, size = words.data.cast("B"), 8 * count
        for at in range(0, size, len(_ZEROS)):
            self._cipher.update_into(_ZEROS[: size - at], out[at:])
        return words[:count]
