"""How the two ends of a session tell each other where they stand. Only the latest matters."""

from ..errors import Violation
from ..link import wire
from ..neighbours.notices import NOWHERE, Notices

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..neighbours import peer
    from ..neighbours.notices import Stage
    from .quiet_link import QuietLink

    class Peer(peer.Peer):
        """As this dialect makes them."""

        link: QuietLink
        said: "Presence"


# What a node is in its epoch.
OUT = 0  # not here, so far
HERE = 1
STRANDED = 2
DONE = 3  # it has the result, and gives it to whoever asks this question
GONE = 4  # it has none, and will take no further part


class Presence(Notices):
    status = OUT
    has_reading = False
    _last: "tuple[Stage, int, int, bool]" = (NOWHERE, 0, OUT, False)

    def is_in(self, epoch: int) -> bool:
        return self.stage[0] == epoch and OUT < self.status < DONE and not self.leaves

    def has_passed(self, epoch: int) -> bool:
        """Whether it will neither take part in that epoch nor tell us its result."""
        return self.stage[0] > epoch or (self.stage[0] == epoch and self.status == GONE)

    def counts_on_us(self) -> bool:
        return False  # it has been told

    def write(self, stage: "Stage", degree: int, status: int, has_reading: bool) -> bytes:
        """Nothing, if that is what it was last told. `degree` is -1 until the edges are chosen."""
        if (stage, degree, status, has_reading) == self._last:
            return b""
        self._last, self.told = (stage, degree, status, has_reading), (stage, degree, False)
        fields = (wire.STAGE,) + stage + (degree + 1, 2 * status + has_reading)
        return wire.counts(fields) + wire.integer(self._own_weight, wire.width(self._own_weight))

    def read_stage(self, reader: wire.Reader) -> None:
        stage, degree = reader.stage(), reader.count() - 1
        status, has_reading = divmod(reader.count(), 2)
        weight = reader.integer()
        reader.end()
        self._take(stage, degree, weight)
        if status > GONE:
            raise Violation("malformed-message")
        self.status, self.has_reading = status, bool(has_reading)
        self.imply_step(stage[0] + (status >= DONE))
