"""Which neighbours a node takes into an attempt, and which it benches for a while.

A neighbour that keeps restarting, or whose link loses nearly everything, would hold up the whole
fleet for as long as it lasted. It is left out instead, but never at the cost of the *guard*: the
two partners that keep a node's value hidden.
"""

from .. import const
from ..settings import GUARD

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..link.session import Session
    from ..neighbours.context import Context
    from ..neighbours.peer import Peer

STRIKES = 3  # attempts that a neighbour may break in a row
_MOST_DOUBLINGS = const(4)  # of the time on the bench, which starts at one leave timeout


class Roster:
    def __init__(self, context: "Context") -> None:
        self.strikes: dict[Peer, int] = {}
        self.bench: dict[Peer, int] = {}  # until when; it stays listed until it is taken back
        self.considered: list[Session | None] = []  # those there when we last chose our edges
        self._context = context
        self._laggards: dict[Peer, bool] = {}  # benched for its link, rather than its restarts

    def is_benched(self, peer: "Peer") -> bool:
        if peer not in self.bench or self._context.clock() >= self.bench[peer]:
            return False
        return not (self._laggards[peer] and 0 < peer.said.usual_degree <= GUARD)

    def choose(self, live: "list[Peer]") -> "list[Peer]":
        """Where the guard needs some from the bench, it takes those with the fewest strikes."""
        fit = [peer for peer in live if not self.is_benched(peer)]
        if len(fit) >= GUARD:
            return fit
        reserves = [peer for peer in live if peer not in fit]
        return (fit + sorted(reserves, key=lambda peer: self.strikes[peer]))[:GUARD]

    def seat(self, chosen: "list[Peer]") -> None:
        self.considered = [peer.session for peer in self._context.peers]
        for peer in self._context.peers:
            peer.enlist(peer in chosen)
            if peer in self.bench and not self.is_benched(peer):
                del self.bench[peer]
            if peer.session:
                peer.session.forget_lag()

    def forgive(self) -> None:
        """An attempt has come to its result."""
        for peer in [peer for peer in self.strikes if peer not in self.bench]:
            del self.strikes[peer]

    def strike(self, peer: "Peer", count: int = 1) -> None:
        """The neighbour's session has ended in the middle of so many more attempts."""
        self.strikes[peer] = self.strikes.get(peer, 0) + count
        if self.strikes[peer] >= STRIKES and not self._context.settings.everyone:
            self._bench(peer, False)

    def bench_laggard(self, needed: "Callable[[Peer], bool]") -> bool:
        """Bench a partner whose link has cost this attempt much of the period, if there is one."""
        settings = self._context.settings
        if not settings.period or settings.everyone:
            return False
        budget = max(settings.period // 4, settings.leave_timeout // 8)
        if not any(p.session and p.session.lag >= budget for p in self._context.peers):
            return False
        from ..neighbours.lag import laggard

        links = [p for p in self._context.peers if p.is_partner() and not self.is_benched(p)]
        peer = laggard(links, settings.retry, budget, needed)
        if peer:
            self.strikes[peer] = max(self.strikes.get(peer, 0) + 1, STRIKES)
            self._bench(peer, True)
        return peer is not None

    def _bench(self, peer: "Peer", lagged: bool) -> None:
        context = self._context
        doublings = min(self.strikes[peer] - STRIKES, _MOST_DOUBLINGS)
        self.bench[peer] = context.clock() + (context.settings.leave_timeout << doublings)
        self._laggards[peer] = lagged
        context.emit("left-out", peer=peer.name, reason="lagging" if lagged else "restarting")
