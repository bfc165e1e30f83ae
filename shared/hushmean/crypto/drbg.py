"""Random bytes from HMAC-SHA-256."""

from . import hmac


class Drbg:
    """HMAC_DRBG (NIST SP 800-90A). Call it like `os.urandom`."""

    def __init__(self, seed: bytes) -> None:
        self._key = bytes(32)
        self._value = b"\x01" * 32
        self._update(seed)

    def __call__(self, length: int) -> bytes:
        output = b""
        while len(output) < length:
            self._value = hmac(self._key, self._value)
            output += self._value
        self._update(b"")
        return output[:length]

    def _update(self, material: bytes) -> None:
        for separator in (b"\x00", b"\x01") if material else (b"\x00",):
            self._key = hmac(self._key, self._value + separator + material)
            self._value = hmac(self._key, self._value)
