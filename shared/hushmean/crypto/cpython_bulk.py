"""AES for long vectors, in the modes that a processor runs on many blocks at once."""

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from .cpython_aes import Sealer

_ZEROS = memoryview(bytes(1 << 16))


class Gcm(Sealer):
    def __init__(self, key: bytes) -> None:
        super().__init__(AESGCM(key))


def counter_stream(key: bytes, vector: int, size: int, out: memoryview) -> None:
    """Write that many bytes of AES-CTR's key stream. `out` must be a block longer."""
    cipher = Cipher(algorithms.AES(key), modes.CTR(vector.to_bytes(16))).encryptor()
    for at in range(0, size, len(_ZEROS)):
        cipher.update_into(_ZEROS[: size - at], out[at:])
