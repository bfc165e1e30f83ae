"""Which neighbours a node takes into an attempt, and which it benches for a while.

A neighbour that keeps restarting, or whose link loses nearly everything, would hold up the whole
fleet for as long as it lasted. It is left out instead, but never at the cost of the *guard*: the
two partners that keep a node's value hidden.
"""

from . import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from .context import Context
    from .peer import Peer

GUARD = 2

STRIKES = 3  # attempts that a neighbour may break in a row
_MOST_DOUBLINGS = const(4)  # of the time on the bench, which starts at one leave timeout
_TRIES_EACH = const(5)  # a link lags only if its messages need this many retries each,
_TIMES_WORSE = const(4)  # and if others do this much better


def is_benched(peer: "Peer", now: int) -> bool:
    return now < peer.benched_until and not (peer.lagged and peer.usual_degree <= GUARD)


def choose(context: "Context") -> "list[Peer]":
    """Where the guard needs some from the bench, it takes those with the fewest strikes."""
    now = context.clock()
    live = [peer for peer in context.peers if peer.session and not peer.paused_in(context.stage)]
    fit = [peer for peer in live if not is_benched(peer, now)]
    if len(fit) >= GUARD:
        return fit
    reserves = sorted([peer for peer in live if peer not in fit], key=lambda peer: peer.strikes)
    return (fit + reserves)[:GUARD]


def strike(context: "Context", peer: "Peer", count: int = 1) -> None:
    """The neighbour's session has ended in the middle of so many more attempts."""
    peer.strikes += count
    if peer.strikes >= STRIKES and not context.settings.everyone:
        _bench(context, peer, False)


def bench_laggard(context: "Context", needed: "Callable[[Peer], bool]") -> bool:
    """Bench a partner whose link has cost this attempt much of the period, if there is one."""
    settings, now = context.settings, context.clock()
    if not settings.period or settings.everyone:
        return False
    budget = max(settings.period // 4, settings.leave_timeout // 8)
    links = [
        (peer, peer.session)
        for peer in context.peers
        if peer.session and peer.is_partner() and not is_benched(peer, now)
    ]
    for peer, session in links:
        messages = session.acknowledged - session.lag_from + 1
        if session.lag < max(budget, _TRIES_EACH * messages * settings.retry) or peer.rests:
            continue
        better = sum(other.lag * _TIMES_WORSE < session.lag for _, other in links)
        if better >= GUARD and peer.usual_degree > GUARD and needed(peer):
            peer.strikes = max(peer.strikes + 1, STRIKES)
            _bench(context, peer, True)
            return True
    return False


def _bench(context: "Context", peer: "Peer", lagged: bool) -> None:
    doublings = min(peer.strikes - STRIKES, _MOST_DOUBLINGS)
    peer.benched_until = context.clock() + (context.settings.leave_timeout << doublings)
    peer.lagged = lagged
    context.emit("left-out", peer=peer.name, reason="lagging" if lagged else "restarting")
