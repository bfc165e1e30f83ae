"""AES for long vectors, in the modes that a processor runs on many blocks at once."""

import cryptography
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


def fill_with_stream(key: bytes, nonce: bytes, size: int, out: memoryview) -> None:
    """Write what `counter_stream` returns. `out` must be a block longer."""
    cipher = Cipher(algorithms.AES(key), modes.CTR(b"\x02" + nonce + b"\0\0\1")).encryptor()
    for at in range(0, size, len(_ZEROS)):
        cipher.update_into(_ZEROS[: size - at], out[at:])
