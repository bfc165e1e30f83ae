"""An edge's masks: both ends draw the same bytes from their session's secret."""

from ..crypto import counter_key, counter_stream, expand
from ..link import wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..link.session import Session
    from ..neighbours.notices import Stage


class Masks:
    """For one tree. The lead `adds` each mask, and the other end subtracts it."""

    _expand: "Any" = counter_key

    def __init__(self, session: "Session", stage: "Stage", adds: bool) -> None:
        self.adds = adds
        self._session, self._stage = session, stage
        self._key = self._expand(expand(session.secret, b"exact masks" + wire.counts(stage), 16))

    def are_fresh(self, epoch: int) -> bool:
        return self._stage + (epoch,) > self._session.spent

    def draw(self, epoch: int, sweep: int, piece: int, size: int) -> int:
        """Uniform below 256^size, and unrelated to every other draw. None can be repeated."""
        self._session.spend(self._stage + (epoch, sweep, piece))
        return self._mask(epoch, sweep, piece, size)

    def _mask(self, epoch: int, sweep: int, piece: int, size: int) -> int:
        """The wire holds no epoch of over 56 bits, and no setting gives more sweeps or pieces."""
        return self._read(epoch << 40 | sweep << 24 | piece, size)

    def _read(self, label: int, size: int) -> int:
        return int.from_bytes(counter_stream(self._key, label.to_bytes(12, "big"), size), "big")


class Veil(Masks):
    """A mask that one node makes up, and can lift by sending its seed."""

    def __init__(self, seed: bytes) -> None:
        self._key = self._expand(seed)

    def over(self, piece: int, size: int) -> int:
        return self._mask(0, 0, piece, size)
