"""Where a node's readings come from, and for how long each is good."""

from .. import const
from ..link.timing import NEVER

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..settings import Settings
    from .answer import Result

_FIRST_RETRY = const(100_000)
_PATIENCE = const(5_000_000)  # with a sensor that fails; a DHT22 wants two seconds between reads
_ON_THE_CLOCK = const(500_000)


class Readings:
    """A sensor's: one is asked for in each epoch, and again if it fails or grows old.

    A reading is a list, and that list is its identity: two readings may well be equal.
    """

    standing = True  # the node stays in the fleet, and moves on by itself

    def __init__(self, settings: "Settings", clock: "Callable[[], int]") -> None:
        self.values: list[int] | None = None
        self.wanted = True
        self.due = NEVER  # when to read again
        self._settings = settings
        self._clock = clock
        self._good_until = self._give_up_at = NEVER
        self._wait = 0

    def try_again(self) -> None:
        """It is `due`."""
        self.wanted, self.due = True, NEVER

    def supply(self, values: "list[int] | None") -> None:
        now, settings = self._clock(), self._settings
        period = settings.period
        self.values, self.wanted = values, False
        if values is not None:
            self.due, self._wait = NEVER, 0
            self._good_until = now + period if period else NEVER
            return
        patience = min(period // 4 or NEVER, settings.deadline // 2 or NEVER, _PATIENCE)
        if not self._wait:
            self._give_up_at = now + min(patience, _ON_THE_CLOCK if settings.aligned else NEVER)
        self._wait = min(2 * self._wait or _FIRST_RETRY, period or NEVER, _PATIENCE)
        self.due = now + self._wait
        if now < self._give_up_at:
            self.due = min(self.due, self._give_up_at)
        elif period and settings.deadline:
            self.due = NEVER  # the next epoch will come in any case

    def is_ready(self) -> bool:
        """Whether an attempt may start now, with `values` or for want of them."""
        now = self._clock()
        if self.values is not None and now > self._good_until:
            self.values, self.wanted = None, True
        return not self.wanted and (self.values is not None or now >= self._give_up_at)

    def period_ends(self, used: "list[int] | None") -> int:
        """For an epoch that has just got its result."""
        if not self._settings.period:
            return NEVER
        return self._clock() + self._settings.period if used is None else self._good_until

    def discard(self) -> None:
        """The reading cannot be used."""
        self.values, self._give_up_at = None, 0
        self.due = self._clock() + self._settings.period if self._settings.period else NEVER

    def answered(self, result: "Result", used: "list[int] | None") -> None:
        """`used` is the reading of ours that the result holds, if any."""
        if not self._settings.revise:
            self.due = NEVER

    def new_epoch(self, lost: "list[int] | None") -> None:
        """`lost` is a reading of ours that may be in a result which never came."""
        self.values, self.wanted, self._wait = None, True, 0
