"""Link cryptography: `cryptography` on CPython, the portable modules on MicroPython."""

from ..runtime import MICROPYTHON

TYPE_CHECKING = False

if TYPE_CHECKING or not MICROPYTHON:
    from .host import Ccm, SigningKey, hmac, verify, x25519, x25519_public
else:
    from .ccm import Ccm
    from .curve25519 import SigningKey, verify, x25519, x25519_public
    from .mac import hmac

__all__ = ["Ccm", "SigningKey", "hmac", "verify", "x25519", "x25519_public"]
