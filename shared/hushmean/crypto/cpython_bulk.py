"""AES for long vectors, in the modes that a processor runs on many blocks at once."""

from typing import Any

import cryptography
import numpy as np
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from .cpython_aes import Sealer

_ZEROS = memoryview(bytes(1 << 16))
_TAKES_VIEWS = int(cryptography.__version__.partition(".")[0]) >= 42  # Raspberry Pi OS 12 has 38


class Gcm(Sealer):
    def __init__(self, key: bytes) -> None:
        super().__init__(AESGCM(key))

    def open(self, nonce: bytes, sealed: bytes | memoryview, header: bytes) -> bytes | None:
        return super().open(nonce, sealed if _TAKES_VIEWS else bytes(sealed), header)


class Words:
    """What `counter_stream` gives with that label for a nonce, as little-endian 64-bit words."""

    def __init__(self, key: bytes, label: int = 0) -> None:
        counter = modes.CTR(b"\x02" + label.to_bytes(12) + b"\0\0\1")
        self._cipher = Cipher(algorithms.AES(key), counter).encryptor()

    def take(self, count: int) -> Any:
        words = np.empty(count + 2, "<u8")  # the cipher asks for a block to spare
        out, size = words.data.cast("B"), 8 * count
        for at in range(0, size, len(_ZEROS)):
            self._cipher.update_into(_ZEROS[: size - at], out[at:])
        return words[:count]
