"""An edge's masks: both ends draw the same bytes from their session's secret."""

from .. import const
from ..crypto import expand
from ..link import wire
from ..runtime import MICROPYTHON

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..link.session import Session
    from ..neighbours.notices import Stage

if MICROPYTHON:
    from cryptolib import aes  # only once: each import of it searches the flash first
else:
    from .cpython_stream import Stream

_CBC = const(2)


class Masks:
    """For one tree. The lead `adds` each mask, and the other end subtracts it."""

    def __init__(self, session: "Session", stage: "Stage", adds: bool) -> None:
        self.adds = adds
        self._session, self._stage = session, stage
        self._derive(session.secret, stage)

    def are_fresh(self, epoch: int) -> bool:
        return self._stage + (epoch,) > self._session.spent

    def draw(self, epoch: int, sweep: int, piece: int, size: int) -> int:
        """Uniform below 256^size, and unrelated to every other draw. None can be repeated."""
        self._session.spend(self._stage + (epoch, sweep, piece))
        return self._mask(epoch, sweep, piece, size)

    def _derive(self, secret: bytes, stage: "Stage") -> None:
        self._key = expand(secret, b"exact masks" + wire.counts(stage), 16)
        if not MICROPYTHON:
            self._stream = Stream(self._key)

    def _mask(self, epoch: int, sweep: int, piece: int, size: int) -> int:
        """AES in output feedback mode, which boards have only as CBC over zeros."""
        vector, blocks = epoch << 64 | sweep << 32 | piece, (size + 15) // 16
        if MICROPYTHON:
            stream = aes(self._key, _CBC, vector.to_bytes(16, "big")).encrypt(bytes(16 * blocks))
        else:
            stream = self._stream.blocks(vector, blocks)
        return int.from_bytes(stream[:size], "big")
