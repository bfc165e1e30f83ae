"""How the two ends of one session tell each other where they stand. Only the latest matters."""

from ..errors import Violation
from ..link import wire
from ..settings import MAX_NEIGHBOURS, WEIGHT_RATIO_BITS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..settings import Settings

    Stage = tuple[int, int, int]  # epoch, attempt, prunings

NOWHERE = (-1, 0, 0)
LAST_ATTEMPT = 1 << 29  # everyone sits it out, so it stops the epoch
UNDECIDED = -1  # a degree: the node has not chosen this stage's edges yet


class Notices:
    """Each dialect has a subclass, which reads and writes its STAGE."""

    def __init__(self, settings: "Settings", own_weight: int) -> None:
        self._settings, self._own_weight = settings, own_weight

        # What the neighbour has said.
        self.stage: Stage = NOWHERE
        self.degree = self.weight = 0  # a degree of 0: it has no edge to us
        self.usual_degree = 0  # the edges that it can count on, with ours
        self.step = 0  # the first that it has shown that it may still ask
        self.rests = False  # it goes silent between its program's calls
        self.leaves = False  # it has said goodbye: it wants nothing more from us
        self.wave = (NOWHERE, b"")  # its latest, with the stage; it may precede our roll call

        # What we have: the stage and our degree, and whatever the dialect adds.
        self.told: tuple[Stage, int, bool] = (NOWHERE, 0, False)

    def paused_in(self, stage: "Stage") -> bool:
        return not self.degree and self.stage[:2] == stage[:2]

    def is_invited(self, stage: "Stage") -> bool:
        """Whether both ends have announced their edge for this stage."""
        return self.stage == stage == self.told[0] and self.degree > 0 and self.told[1] > 0

    def has_reached(self, epoch: int) -> bool:
        return self.stage[0] >= epoch

    def next_epoch(self) -> int:
        """It will take part in no earlier one under this session."""
        return self.step if self.step > self.stage[0] else self.stage[0]

    def read_rest(self, body: bytes) -> None:
        self.leaves = self.leaves or body == bytes([wire.GOODBYE])

    def read_wave(self, reader: wire.Reader) -> None:
        self.wave = (self.stage, reader.take(4))
        reader.end()

    def imply_stage(self, stage: "Stage") -> bool:
        """A message of the method has shown that it is at this stage. True if that is news."""
        if stage <= self.stage:
            return False
        self.stage = stage
        self.imply_step(stage[0])
        return True

    def imply_step(self, step: int) -> None:
        self.step = max(self.step, step)

    def _take(self, stage: "Stage", degree: int, weight: int) -> None:
        if stage < self.stage:
            raise Violation("out-of-turn")
        lighter, heavier = sorted((weight, self._own_weight))
        ratio_bits = WEIGHT_RATIO_BITS if self._settings.mode == "weighted" else 0
        if degree > MAX_NEIGHBOURS or heavier > lighter << ratio_bits:
            raise Violation("malformed-message")
        self.stage, self.degree, self.weight = stage, degree, weight
