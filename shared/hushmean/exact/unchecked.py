"""The exact method in dialect 2, which has no checksum and no veil.

A node is bound from its first piece. So the root's children hold theirs back until all of them are
ready, and the root says GO: if it dies while it waits for the slowest, they can release the rest.
"""

from ..link import wire
from ..settings import GUARD
from .method import Exact

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..neighbours.peer import Peer
    from .codes import Code
    from .rollcall import RollCall
    from .tree import Tree


class Unchecked(Exact):
    def _plant(self, call: "RollCall") -> None:
        """No neighbour knows that this node has no reading, and so is no guard to it."""
        super()._plant(call)
        for peer in self._sessions if self.tree and self._reading is None else ():
            if peer.said.degree <= GUARD:
                self._context.emit("exposed", peer=peer.name, reason="no-reading")

    def _tree_for(self, code: "Code") -> "type[Tree]":
        super()._tree_for(code)  # first, for a Pico's stack has no room for an import within this
        from .unchecked_tree import UncheckedTree

        return UncheckedTree

    def _may_add(self, tree: "Tree", sent: "dict[Peer, int]") -> bool:
        if self._go or not all(child in sent for child in tree.children):
            return self._go
        if tree.parent is None:
            self._go = self.is_bound = True
            for child in tree.children:
                child.send_to_partner(self._header(tree, wire.GO))
        elif not tree.under_root:
            self._go = True
        elif not self._ready:
            self._ready = True
            tree.parent.send_to_partner(self._header(tree, wire.UP))
        return self._go

    def _pass_on(self, tree: "Tree", total: int) -> None:
        self.is_bound = True
        if tree.parent:
            self._send_up(tree, total)
        else:
            self._announce(tree, tree.write(b"", total, self._piece))
