"""Epochs on the clock: number k begins k periods after 1970 UTC."""

from .. import const
from ..link.timing import NEVER
from . import table as t
from .machine import Epochs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..neighbours.context import Context
    from ..question.method import Method
    from ..question.readings import Readings

_LATEST_READING = const(1_000_000)  # after its epoch's start; a node that is later sits it out
_LONGEST_NAP = const(10_000_000)  # for the system's clock may be set meanwhile


class Aligned(Epochs):
    def __init__(self, context: "Context", method: "Method", readings: "Readings") -> None:
        super().__init__(context, method, readings)
        self._state = t.OVER

    def _choose_epoch(self) -> bool:
        context = self._context
        now = context.calendar()
        if now is None:
            return False
        epoch, late = divmod(now, context.settings.period)
        if 0 <= context.stage[0] - epoch <= 1:
            return False  # so a clock that is set back a little asks nothing twice
        self._check_clock()
        self._open(epoch)
        if late > _LATEST_READING:
            self._state = t.OVER
        return True

    def _next_epoch_at(self) -> int:
        now, period = self._context.calendar(), self._context.settings.period
        if now is None:
            return NEVER
        return self._context.clock() + min(period - now % period, _LONGEST_NAP)

    def _check_clock(self) -> None:
        """At an epoch's end, by the numbers that the neighbours gave theirs."""
        epoch = self._context.stage[0]
        heard = [p.said.stage[0] - epoch for p in self.peers if not p.link.is_lost()]
        astray = sorted([lead for lead in heard if abs(lead) > 1 and lead > -epoch])
        if epoch and not self.result and len(astray) > max(1, len(heard) // 2):
            behind = astray[len(astray) // 2] * self._context.settings.period // 1_000_000
            self._context.emit("clock-out", seconds=-behind)
