"""A group counts whole or not at all, so that results show no finer sum than its own.

The rule is local. A node gives its reading only if each *mate*, a neighbour in its group, is its
partner and gives one too. One that finds otherwise prunes, and says that it has none. No roll call
ends before each node has heard all its partners, so the word crosses the group before any sum.
"""

from ..errors import InputError
from .presence import HAS_READING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..neighbours.notices import Stage
    from .presence import Peer


class Group:
    def __init__(self, peers: "list[Peer]") -> None:
        self._mates = [peer for peer in peers if peer.mate]
        self._broken_in = (-1, 0)  # the attempt, for the rest of which it stays so
        if not self._mates:
            raise InputError("this fleet has groups, and no neighbour is in this node's")

    def is_whole(self, stage: "Stage", partners: "list[Peer]") -> bool:
        for mate in self._mates:
            withholds = mate.said.stage[:2] == stage[:2] and not mate.said.traits & HAS_READING
            if withholds or mate not in partners:
                self._broken_in = stage[:2]
        return self._broken_in != stage[:2]
