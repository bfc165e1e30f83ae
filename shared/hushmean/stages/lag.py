"""Which partner's link is so much worse than the rest that an attempt should go without it."""

from .. import const
from ..settings import GUARD

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..neighbours.context import Context
    from ..neighbours.peer import Peer

_TRIES_EACH = const(5)  # a link lags only if its messages need this many retries each,
_TIMES_WORSE = const(4)  # and if others do this much better


def laggard(
    context: "Context",
    benched: "Callable[[Peer], bool]",
    budget: int,
    needed: "Callable[[Peer], bool]",
) -> "Peer | None":
    links = [
        (p, p.session) for p in context.peers if p.session and p.is_partner() and not benched(p)
    ]
    for peer, session in links:
        tries = _TRIES_EACH * (session.acknowledged - session.lag_from + 1)
        if session.lag < max(budget, tries * context.settings.retry) or peer.said.rests:
            continue
        better = sum(other.lag * _TIMES_WORSE < session.lag for _, other in links)
        if better >= GUARD and peer.said.usual_degree > GUARD and needed(peer):
            return peer
    return None
