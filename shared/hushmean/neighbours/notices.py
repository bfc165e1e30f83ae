"""How the two ends of one session tell each other where they stand. Only the latest matters."""

from ..errors import Violation
from ..link import wire
from ..settings import GUARD, MAX_NEIGHBOURS, WEIGHT_RATIO_BITS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..settings import Settings

    Stage = tuple[int, int, int]  # epoch, attempt, prunings

NOWHERE = (-1, 0, 0)
LAST_ATTEMPT = 1 << 29  # everyone sits it out, so it stops the epoch
UNDECIDED = -1  # a degree: the node has not chosen this stage's edges yet


class Notices:
    def __init__(self, settings: "Settings", own_weight: int) -> None:
        self._settings, self._own_weight = settings, own_weight

        # What the neighbour has said.
        self.stage: Stage = NOWHERE
        self.degree = self.weight = 0  # a degree of 0: it has no edge to us
        self.usual_degree = 0  # the last with an edge to us
        self.stranded = self.aloud = self.rests = False
        self.spent = -1  # the last epoch that it left with its reading perhaps in a result
        self.step = 0  # the first that it has shown that it may still ask
        self.leaves = False  # it has said goodbye: it wants nothing more from us

        # What we have: the stage, our degree, and whether we are stranded.
        self.told: tuple[Stage, int, bool] = (NOWHERE, 0, False)
        self.told_rests = False

    def paused_in(self, stage: "Stage") -> bool:
        return not self.degree and self.stage[:2] == stage[:2]

    def is_invited(self, stage: "Stage") -> bool:
        """Whether both ends have announced their edge for this stage."""
        return self.stage == stage == self.told[0] and self.degree > 0 and self.told[1] > 0

    def counts_on_us(self) -> bool:
        """Whether its guard needs us to have a reading. It cannot know if we have."""
        return self.degree <= GUARD

    def next_epoch(self) -> int:
        """It will take part in no earlier one under this session."""
        return self.step if self.step > self.stage[0] else self.stage[0]

    def write_stage(self, stage: "Stage", degree: int, stranded: bool, spent: int) -> bytes:
        self.told, weight = (stage, degree, stranded), self._own_weight
        message = wire.counts((wire.STAGE,) + stage + (max(0, degree),))
        message += wire.integer(weight, wire.width(weight))
        if self._settings.dialect > 1:
            message += wire.counts((2 * stranded + (degree == UNDECIDED), stage[0] - spent))
        return message

    def write_rest(self, rests: bool) -> bytes:
        self.told_rests = rests
        return bytes([wire.REST, rests])

    def read_stage(self, reader: wire.Reader) -> None:
        settings = self._settings
        stage, degree, weight = reader.stage(), reader.count(), reader.integer()
        flags, since_spent = (reader.count(), reader.count()) if settings.dialect > 1 else (0, 0)
        reader.end()
        self._take(stage, UNDECIDED if flags & 1 else degree, weight)
        self.usual_degree = degree or self.usual_degree
        self.stranded, self.spent = flags > 1, stage[0] - since_spent
        if self.degree != UNDECIDED:  # which may be only a reply to a stage of ours
            self.imply_step(stage[0])

    def read_rest(self, body: bytes) -> None:
        self.rests = body == b"\x01"
        self.leaves = self.leaves or body == bytes([wire.GOODBYE])

    def imply_stage(self, stage: "Stage") -> None:
        """It has shown by a message of its method that it is at this stage."""
        if stage > self.stage:
            self.stage, self.spent = stage, stage[0]
            self.stranded = self.aloud = False
            self.imply_step(stage[0])

    def imply_step(self, step: int) -> None:
        self.step = max(self.step, step)

    def _take(self, stage: "Stage", degree: int, weight: int) -> None:
        if stage < self.stage or (stage == self.stage and self._settings.dialect == 1):
            raise Violation("out-of-turn")
        lighter, heavier = sorted((weight, self._own_weight))
        ratio_bits = WEIGHT_RATIO_BITS if self._settings.mode == "weighted" else 0
        if degree > MAX_NEIGHBOURS or heavier > lighter << ratio_bits:
            raise Violation("malformed-message")
        self.stage, self.degree, self.weight, self.aloud = stage, degree, weight, True
