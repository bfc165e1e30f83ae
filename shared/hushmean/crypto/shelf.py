"""On a board, the curve's code is in the heap only around handshakes.

It is as large as Paillier's working numbers, and the two are never needed at the same moment.
"""

import gc
import sys

from .. import const
from ..runtime import unload
from .curve25519 import NAME as NAME

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PLENTY = const(80_000)  # free bytes with which the time to load it again matters more


def shelve() -> None:
    if "hushmean.crypto.curve25519" not in sys.modules:
        return
    gc.collect()
    if gc.mem_free() > _PLENTY:  # type: ignore[attr-defined]
        return
    unload(
        "hushmean.link.edhoc",
        "hushmean.crypto.curve25519",
        "hushmean.crypto.field",
        "hushmean.crypto.field_thumb",
        "hushmean.crypto.sha512",
        "hushmean.crypto.sha512_viper",
    )
    gc.collect()  # so that what comes next fills these gaps, and spares the long free stretch


def _lent(name: str) -> "Any":
    def call(*arguments: object) -> "Any":
        # One after the other: a Pico's stack has no room here for an import within an import.
        from . import sha512, curve25519  # noqa: F401, I001

        return getattr(curve25519, name)(*arguments)

    return call


class SigningKey:
    def __init__(self, seed: bytes) -> None:
        self.scalar, self._prefix, self.public = _lent("expand_seed")(seed)

    def sign(self, message: bytes) -> bytes:
        from .curve25519 import sign

        return sign(self.scalar, self._prefix, self.public, message)


montgomery_form, verify, x25519, x25519_public = [
    _lent(name) for name in ("montgomery_form", "verify", "x25519", "x25519_public")
]
