"""The time of a board, which has no clock to trust. It asks its neighbours once in each epoch.

Only claims of the highest rank count, and the board follows the majority of those. A claim stays
fresh only while newer stamps keep coming from a source, so boards cannot outvote one for long by
repeating each other. With no source in reach, all follow the clock that is furthest ahead.
"""

from .. import const
from ..link.timing import NEVER
from .clocks import FRESH, OWN_GRID, TOLERANCE, Claim, Clocks

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..link.session import Session
    from ..neighbours.context import Context
    from .presence import Peer

SLEEP_DRIFT = 100  # a sleeping board's oscillator may be out by one part in this many

_DRIFT = const(10_000)  # and its crystal
_NEWS = const(250_000)  # a step that the neighbours should hear of


class Timekeeper(Clocks):
    def __init__(self, context: "Context") -> None:
        super().__init__(context)
        self.due = context.clock() + context.settings.deadline  # when to stop waiting for answers
        self._peers: list[Peer] = context.peers  # type: ignore[assignment]
        self._sessions: dict[Peer, Session | None] = {}
        self._claims: dict[Peer | None, Claim] = {}  # None: a source of this board's own
        self._held = Claim(0)
        self._asked_at = 0
        self._is_set = self._has_news = self._has_slept = False

    def time(self) -> "int | None":
        return self._context.clock() + self._held.offset if self._is_set else None

    def is_fresh(self) -> bool:
        return self._held.rank(self._context.clock()) == FRESH

    def learn(self, time: int, slack: int) -> None:
        """What the host or a time server has just said."""
        self._take(None, self._from_source(time, self._context.clock(), slack))

    def save(self) -> "list[int]":
        held, now = self._held, self._context.clock()
        return [now + held.offset, held.slack, held.stamp, held.until - now]

    def restore(self, saved: "list[int]", since: int) -> None:
        """After a deep sleep, which began that long ago."""
        time, slack, stamp, life = saved
        then = self._context.clock() - since
        self._held, self._is_set = Claim(time - then, slack, stamp, stamp and then + life), True
        self.wake(since)

    def wake(self, slept: int) -> None:
        """It asks now, so as to begin the epoch on time."""
        self._ask_all(slept // SLEEP_DRIFT)
        self._has_slept = True

    def epoch_opens(self) -> None:
        if not self._has_slept:
            self._ask_all(0)
        self._has_slept = False

    def neighbour_opens(self, peer: "Peer") -> None:
        pass

    def tend(self) -> int:
        """By how much the clock was ahead, if it has just proved to be out."""
        now, held = self._context.clock(), self._held
        for peer in self._peers:
            if peer.session is not self._sessions.get(peer):
                self._sessions[peer] = peer.session
                self._forget(peer)
                self._ask(peer)
        if not (self._has_news or now >= self.due):
            return 0
        self._has_news = False
        awaited = [p for p in self._peers if p not in self._claims]
        if now >= self.due or all(p.session and p.link.is_lost() for p in awaited):
            self.due, self._is_set = NEVER, True
        if self._claims:
            self._held = self._choose(now)
        error = held.offset - self._held.offset
        if abs(error) > _NEWS or self._held.rank(now) > held.rank(now):
            for peer in self._peers:
                self._ask(peer)  # which tells it too
        expected = TOLERANCE + held.slack * self._has_slept
        return error if held.stamp and abs(error) > expected else 0

    def _choose(self, now: int) -> Claim:
        held, source = self._held, self._claims.get(None)
        rank = max([claim.rank(now) for claim in self._claims.values()])
        voters = [claim for claim in self._claims.values() if claim.rank(now) == rank]
        if rank < held.rank(now):
            return held
        if rank == OWN_GRID:
            return self._catch_up(voters)
        camps = [(claim, [other for other in voters if claim.agrees(other)]) for claim in voters]
        best, camp = max(
            camps, key=lambda c: (len(c[1]), c[0] is source, -abs(c[0].offset - held.offset))
        )
        is_sure = self.due == NEVER or 2 * len(camp) > len(self._peers)
        if not (is_sure or abs(best.offset - held.offset) <= TOLERANCE):
            return held
        if held.stamp and held.agrees(best):
            return self._refine(camp, rank, now)
        leads = 2 * len(camp) > len(voters) or source in camp
        if not leads or (len(camp) == 1 and held.rank(now) == FRESH):
            return held
        self._is_set = True
        return min(camp, key=lambda claim: claim.slack)

    def _refine(self, camp: "list[Claim]", rank: int, now: int) -> Claim:
        held = self._held
        newer = [claim for claim in camp if claim.stamp > held.stamp]
        if not newer:
            return held if rank == FRESH else self._catch_up(camp)
        news = best = min(newer, key=lambda claim: claim.slack)
        if held.slack < news.slack and abs(held.offset - news.offset) <= news.slack:
            best = held
        return Claim(best.offset, best.slack, news.stamp, now + self._life * (rank == FRESH))

    def _catch_up(self, camp: "list[Claim]") -> Claim:
        """Never past a neighbour, or two could drive each other on."""
        held = self._held
        offset = max([claim.least for claim in camp] + [held.offset])
        return Claim(offset, held.slack, held.stamp, held.until)

    def _own(self) -> Claim:
        return self._held

    def _take(self, peer: "Peer | None", claim: Claim) -> None:
        self._claims[peer], self._has_news = claim, True

    def _take_hint(self, peer: "Peer", claim: Claim) -> None:
        known, now = self._claims.get(peer), self._context.clock()
        if known and (claim.rank(now) > known.rank(now) or _differ(claim, known)):
            self._forget(peer)
            self._ask_again(peer)

    def _forget(self, peer: "Peer") -> None:
        self._claims.pop(peer, None)
        self.due = min(self.due, self._context.clock() + self._context.settings.deadline)

    def _ask_all(self, drift: int) -> None:
        held, now = self._held, self._context.clock()
        if held.stamp:
            slack = held.slack + drift + (now - self._asked_at) // _DRIFT
            self._held = Claim(held.offset, slack, held.stamp, held.until)
        self._asked_at = now
        self._claims.pop(None, None)
        for peer in self._peers:
            self._forget(peer)
            self._ask(peer)


def _differ(hint: Claim, known: Claim) -> bool:
    return abs(hint.least - known.least) > _NEWS
