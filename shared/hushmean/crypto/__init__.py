"""Link cryptography: libraries on CPython, the portable modules on MicroPython."""

from ..runtime import MICROPYTHON

TYPE_CHECKING = False

if TYPE_CHECKING or not MICROPYTHON:
    from .cpython_aes import Ccm, counter_key, counter_stream, key_stream, stream_key
    from .cpython_curve import (
        NAME,
        SigningKey,
        montgomery_form,
        shelve,
        verify,
        x25519,
        x25519_key,
        x25519_public,
    )
    from .cpython_mac import expand, hmac, same
else:
    from .ccm import Ccm, counter_stream, key_stream
    from .mac import expand, hmac, same
    from .shelf import NAME, SigningKey, montgomery_form, shelve, verify, x25519, x25519_public

    counter_key = stream_key = x25519_key = bytes

__all__ = [
    "NAME",
    "Ccm",
    "SigningKey",
    "counter_key",
    "counter_stream",
    "expand",
    "hmac",
    "key_stream",
    "montgomery_form",
    "same",
    "shelve",
    "stream_key",
    "verify",
    "x25519",
    "x25519_key",
    "x25519_public",
]
