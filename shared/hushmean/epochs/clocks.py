"""Asking neighbours the time, and telling them.

A question and its answer are one kind of message, and each holds its sender's time. A message may
have lain in a queue for long, so only an answer is believed, and only if it came soon.
"""

from .. import const
from ..link import wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..neighbours.context import Context
    from .presence import Peer

TOLERANCE = 1_000_000  # between two clocks of one fleet

# Ranks of a claim.
OWN_GRID = 0  # it never came from a source
STALE = 1
FRESH = 2

_LIFE = const(3)  # periods for which a source's word stays fresh
_SHORTEST_LIFE = const(48_000_000)
_QUICK = const(500_000)  # a round trip; a fleet with a long `retry` is allowed two of those
_QUESTIONS = const(4)  # to one neighbour, until the next occasion
_MOST_BACKLOG = const(2)
_LARGEST = 1 << 50  # of any field, so that what we pass on still fits one


class Claim:
    """Someone's time is this node's count of microseconds plus `offset`, to within `slack`."""

    def __init__(self, offset: int, slack: int = 0, stamp: int = 0, until: int = 0) -> None:
        self.offset, self.slack = offset, slack
        self.least = offset  # if its message took no time at all
        self.stamp = stamp  # the millisecond at which a source last vouched for it, if one has
        self.until = until  # it is fresh, by this node's count

    def rank(self, now: int) -> int:
        return FRESH if now < self.until else STALE if self.stamp else OWN_GRID

    def agrees(self, other: "Claim", margin: int = TOLERANCE) -> bool:
        return abs(self.offset - other.offset) <= margin + self.slack + other.slack


class Clocks:
    """By itself it only answers, from the system's clock if there is one."""

    def __init__(self, context: "Context") -> None:
        self._context = context
        self._life = max(_LIFE * context.settings.period, _SHORTEST_LIFE)
        self._unasked: list[Peer] = []
        self._questions: dict[Peer, int] = {}  # that are left

    def hear(self, peer: "Peer", message: bytes) -> None:
        reader, now = wire.Reader(message, 1), self._context.clock()
        token, stamp, life, slack, time = fields = [reader.count() for _ in range(5)]
        reader.end()
        if max(fields) >= _LARGEST:
            return
        claim = Claim(1000 * time - now, 1000 * slack, stamp, stamp and now + 1000 * life)
        trip = now - 1000 * (token >> 1)
        if not token & 1:
            if peer.backlog() <= _MOST_BACKLOG:
                self._say(peer, token + 1)
            self._take_hint(peer, claim)
        elif 0 <= trip <= max(_QUICK, 2 * self._context.settings.retry):
            claim.offset += trip // 2
            claim.slack += trip // 2
            self._take(peer, claim)
        else:
            self._ask_again(peer)

    def send_questions(self) -> bool:
        """True if a link had no room for one."""
        for peer in self._unasked[:]:
            if peer.backlog() < _MOST_BACKLOG and not (peer.link.is_lost() or peer.said.leaves):
                self._unasked.remove(peer)
                self._say(peer, self._context.clock() // 1000 << 1)
        return any(peer.backlog() for peer in self._unasked)

    def _own(self) -> Claim:
        time, now = self._context.calendar(), self._context.clock()
        return Claim(-now) if time is None else self._from_source(time, now, 0)

    def _from_source(self, time: int, now: int, slack: int) -> Claim:
        return Claim(time - now, slack, max(1, time // 1000), now + self._life)

    def _take(self, peer: "Peer", claim: Claim) -> None:
        pass

    def _take_hint(self, peer: "Peer", claim: Claim) -> None:
        pass

    def _ask(self, peer: "Peer") -> None:
        self._questions[peer] = _QUESTIONS
        self._ask_again(peer)

    def _ask_again(self, peer: "Peer") -> None:
        if self._questions.get(peer) and peer not in self._unasked:
            self._questions[peer] -= 1
            self._unasked.append(peer)

    def _say(self, peer: "Peer", token: int) -> None:
        own, now = self._own(), self._context.clock()
        spans = [max(0, span) // 1000 for span in (own.until - now, own.slack, now + own.offset)]
        peer.send(wire.counts((wire.TIME, token, own.stamp) + tuple(spans)))
