"""The time of a node that trusts its system's clock, unless most of its neighbours say otherwise.

It asks only those whose epochs do not begin with its own, so clocks that agree cost nothing.
"""

from ..link.timing import NEVER
from ..neighbours.context import Context
from .clocks import FRESH, TOLERANCE, Claim, Clocks

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .presence import Peer

_SUSPECT = TOLERANCE // 2  # so a clock that is ahead is found out before the others come


class SystemClock(Clocks):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.due = NEVER  # when to look who has not come
        self._against: dict[Peer, Claim] = {}
        self._error = 0
        self._complain_at = 0

    def time(self) -> int | None:
        return None if self._error else self._context.calendar()

    def epoch_opens(self) -> None:
        self.due = self._context.clock() + _SUSPECT

    def neighbour_opens(self, peer: "Peer") -> None:
        context = self._context
        start = peer.said.stage[0] * context.settings.period
        if abs(context.clock() + self._own().offset - start) > _SUSPECT:
            self._ask(peer)
        else:
            self._against.pop(peer, None)

    def tend(self) -> int:
        """By how much the clock is ahead, once in each period while it is out."""
        context, now = self._context, self._context.clock()
        peers: list[Peer] = context.peers  # type: ignore[assignment]
        live = [peer for peer in peers if not peer.link.is_lost()]
        if now >= self.due:
            self.due = NEVER
            for peer in live:
                if peer.said.stage[0] != context.stage[0]:
                    self._ask(peer)
        was, self._error = self._error, self._verdict(now, len(live)) if self._against else 0
        if not self._error or (was and now < self._complain_at):
            return 0
        self._complain_at = now + context.settings.period
        return self._error

    def _verdict(self, now: int, voters: int) -> int:
        own = self._own()
        others = [c for c in self._against.values() if c.rank(now) == FRESH and not c.agrees(own)]
        for claim in others:
            if sum(claim.agrees(other) for other in others) > max(1, voters // 2):
                return own.offset - claim.offset
        return 0

    def _take(self, peer: "Peer", claim: Claim) -> None:
        self._against.pop(peer, None)
        if not claim.agrees(self._own()):
            self._against[peer] = claim
