"""How the two ends of a session tell each other where they stand. Only the latest matters."""

from ..errors import Violation
from ..link import wire
from ..neighbours.notices import NOWHERE, UNDECIDED, Notices
from ..settings import GUARD, LAST_STEP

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

# Traits, which are added to that.
HAS_READING = 8
RESTS = 16
HAS_SPARE = 32  # it has more neighbours than its guard needs
ASTRAY = 64  # its program's last call was for a step that had passed


class Presence(Notices):
    status = OUT
    traits = 0
    answered = -1  # the last epoch of which it has said that it has the result
    _last: "tuple[Stage, int, int]" = (NOWHERE, 0, OUT)

    def is_in(self, epoch: int) -> bool:
        return self.stage[0] == epoch and OUT < self.status < DONE and not self.leaves

    def is_invited(self, stage: "Stage") -> bool:
        """The exact method waits only to hear the stage. Its roll call then tries each edge."""
        is_willing = self.degree > 0 or (self.degree == UNDECIDED and self._settings.exact)
        return self.stage == stage == self.told[0] and is_willing and self.told[1] > 0

    def has_reached(self, epoch: int) -> bool:
        return (self.stage[0], self.status) > (epoch, OUT)

    def has_passed(self, epoch: int) -> bool:
        """Whether it will neither take part in that epoch nor tell us its result."""
        at = self.stage[0]
        return epoch < at < LAST_STEP or (at == epoch and self.status == GONE)

    def write(self, stage: "Stage", degree: int, status: int, traits: int, answered: int) -> bytes:
        """Nothing, if that is what it was last told. `degree` is -1 until the edges are chosen.

        If it seems to be behind the last epoch that we have `answered`, it is told of that too.
        """
        self.told = (stage, degree, False)
        if degree > 0 and self._settings.exact:
            degree = UNDECIDED  # so only the lack of an edge is news
        if (stage, degree, status + traits) == self._last:
            return b""
        self._last = (stage, degree, status + traits)
        fields = (wire.STAGE,) + stage + (degree + 1, status + traits)
        weight = wire.integer(self._own_weight, wire.width(self._own_weight))
        news = wire.count(answered) if self.step < answered <= stage[0] else b""
        return wire.counts(fields) + weight + news

    def read_stage(self, reader: wire.Reader) -> None:
        stage, degree, flags = reader.stage(), reader.count() - 1, reader.count()
        weight = reader.integer()
        if reader.has_more():
            self.answered = reader.count()
        reader.end()
        self._take(stage, degree, weight)
        status = flags % HAS_READING
        if status > GONE or flags >= 2 * ASTRAY:
            raise Violation("malformed-message")
        self.status, self.traits = status, flags - status
        self.rests, self.usual_degree = bool(flags & RESTS), GUARD + bool(flags & HAS_SPARE)
        self.imply_step(stage[0] + (status >= DONE))
        if status == DONE:
            self.answered = stage[0]

    def imply_stage(self, stage: "Stage") -> bool:
        is_news = super().imply_stage(stage)
        if is_news:
            self.status = HERE
        return is_news
