"""A roll call that also finds whether some node cuts the graph.

Such a node can read the sum of the part that hangs from it. Each edge outside the tree has a
random *mark*, which both its ends know. An edge of the tree has the XOR of the marks that leave
the subtree below it. So the marks of a node's edges into one part cancel exactly when that part
has no other way out. Chance can only add a false alarm.
"""

from .. import const
from ..link import wire
from .rollcall import RollCall

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..neighbours.context import Context
    from ..neighbours.peer import Peer

_MARK_BYTES = const(8)  # after a tally; the lowest bit says that a cut node has been found


class CutFinder(RollCall):
    def __init__(self, context: "Context", partners: "list[Peer]", has_reading: bool) -> None:
        super().__init__(context, partners, has_reading)
        self._marks: dict[Peer, int] = {}

    def receive(self, peer: "Peer", message: bytes) -> None:
        self._marks[peer] = int.from_bytes(message[-_MARK_BYTES:], "big")
        super().receive(peer, message[:1] + message[1:-_MARK_BYTES])

    def has_cut(self) -> bool:
        """Once the call is over."""
        return bool((self._marks[self.parent] if self.parent else self._mark_below()) & 1)

    def _say(self, peer: "Peer", kind: int, body: bytes) -> bool:
        if kind != wire.WAVE:
            mark = self._mark_below() if kind == wire.ECHO else int(self.has_cut())
            body += mark.to_bytes(_MARK_BYTES, "big")
        return super()._say(peer, kind, body)

    def _mark_below(self) -> int:
        children, total, found = self.children(), 0, 0
        basis: list[int] = []
        for peer in self._partners:
            if peer is self.parent or not peer.partner:
                continue
            if peer in children:
                mark, found = self._marks[peer] & ~1, found | self._marks[peer] & 1
            else:
                mark = int.from_bytes(peer.partner.name[:_MARK_BYTES], "big") & ~1
            total ^= mark
            for row in basis:  # Gaussian elimination
                mark = min(mark, mark ^ row)
            basis.append(mark)
        return total | found | (basis.count(0) > (self.parent is None))  # all of a root's cancel
