"""Which partner's link is so much worse than the rest that an attempt should go without it."""

from .. import const
from ..settings import GUARD

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import TypeVar

    from .peer import Peer

    P = TypeVar("P", bound=Peer)

_TRIES_EACH = const(5)  # a link lags only if its messages need this many retries each,
_TIMES_WORSE = const(4)  # and if others do this much better


def laggard(peers: "list[P]", retry: int, budget: int, needed: "Callable[[P], bool]") -> "P | None":
    links = [(peer, peer.session) for peer in peers if peer.session]
    for peer, session in links:
        tries = _TRIES_EACH * (session.acknowledged - session.lag_from + 1)
        if session.lag < max(budget, tries * retry) or peer.said.rests:
            continue
        better = sum(other.lag * _TIMES_WORSE < session.lag for _, other in links)
        if better >= GUARD and peer.said.usual_degree > GUARD and needed(peer):
            return peer
    return None
