"""AES for long vectors, in the modes that a processor runs on many blocks at once."""

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from .cpython_aes import Sealer

_ZEROS = memoryview(bytes(1 << 16))


class Gcm(Sealer):
    def __init__(self, key: bytes) -> None:
        super().__init__(AESGCM(key))


def fill_with_stream(key: bytes, nonce: bytes, size: int, out: memoryview) -> None:
    """Write what `counter_stream` returns. `out` must be a block longer."""
    cipher = Cipher(algorithms.AES(key), modes.CTR(b"\x02" + nonce + b"\0\0\1")).encryptor()
    for at in range(0, size, len(_ZEROS)):
        cipher.update_into(_ZEROS[: size - at], out[at:])
