"""The epochs of a node that reads its own sensor, and names none: the fleet finds their numbers."""

from ..link.timing import NEVER
from ..settings import LAST_STEP
from . import table as t
from .encore import Encore

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..neighbours.notices import Stage
    from ..question.answer import Result


class Standing(Encore):
    """Whoever's period ends first opens the next epoch for all."""

    def __init__(self, *parts: "Any") -> None:
        super().__init__(*parts)
        self._next_at = self.readings.period_ends(None)

    def takes_result_of(self, epoch: int) -> bool:
        """Without a period, a node that gave an epoch up may find that the rest finished it."""
        earlier = epoch < self._context.stage[0] and not (
            self._context.settings.period or self.latest
        )
        return earlier or super().takes_result_of(epoch)

    def conclude(self, result: "Result", stage: "Stage", own: bool, whole: bool) -> None:
        super().conclude(result, stage, own, whole)
        # A second result from the same readings, with a latecomer, would give its value away.
        self.is_last = not (whole or self._context.settings.period)

    def _choose_epoch(self) -> bool:
        context = self._context
        epoch = context.stage[0]
        goal = epoch + (context.clock() >= self._next_epoch_at())
        if not t.RUNNING <= self.state < t.OVER:
            heard = [peer.said.stage[0] for peer in self.peers]
            goal = max([goal] + [each for each in heard if context.is_credible(each)])
            answered = self.latest.epoch if self.latest else -1
            if goal > epoch > LAST_STEP >= max(heard) > answered:
                goal = max(heard)  # a false notice has led this node where none will follow
        if goal == epoch or self.is_last:
            return False
        self._next_at = self.readings.period_ends(None)
        self._open(goal)
        return True

    def _next_epoch_at(self) -> int:
        return self._next_at if self._state > t.WAITING else NEVER

    def _holds(self, news: int) -> bool:
        """A long wait outlasts a reading. Nobody has used it yet, so the next takes its place."""
        readings = self.readings
        if self._state == t.WAITING and self.in_use:
            self.in_use = readings.values or self.in_use
            if readings.wanted or (news == t.GATHERED and not self._is_due()):
                return False
        return super()._holds(news)

    def _is_due(self) -> bool:
        return self.attendance.is_gathered() and self.readings.is_ready()

    def _begin(self) -> None:
        self._next_at = max(self._next_at, self.readings.period_ends(self.in_use))
        super()._begin()

    def _give_up(self) -> None:
        if self.state == t.STRANDED and not self._context.settings.period:
            self._next_at = 0
        super()._give_up()
