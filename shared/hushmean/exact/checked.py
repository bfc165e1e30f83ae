"""The exact method in dialect 3: accidents are caught, and a death in mid-vector costs no epoch.

Each piece carries a checksum (checksum.py). And each child of the root adds a *veil*, a key stream,
to its first sweep, and sends the seed only on GO, which the root says when it has every piece.
Until then the attempt can be given up, so a node is bound only from its last piece.
"""

from .. import const
from ..errors import Violation
from ..link import wire
from .method import Exact

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..neighbours.context import Context
    from ..neighbours.peer import Peer
    from .checksum import CheckedTree
    from .codes import Code
    from .masks import Veil

_SEED_BYTES = const(16)


class Checked(Exact):
    tree: "CheckedTree | None"
    _has_cut = True

    def __init__(self, context: "Context") -> None:
        super().__init__(context)
        if context.settings.stream:
            from ..question.cpython_answer import LongAnswer

            self.new_answer = LongAnswer

    def carry_over(self, reading: "list[int] | None", partners: "list[Peer]") -> bool:
        """A cut node that called late could subtract its part's early sum from a later one."""
        return not self._has_cut and super().carry_over(reading, partners)

    def receive(self, peer: "Peer", message: bytes) -> None:
        if message[0] != wire.SEED:
            super().receive(peer, message)
            return
        reader, tree = wire.Reader(message, 1), self.tree
        planted, epoch, _ = reader.stage(), reader.count(), reader.count()
        is_ours = tree and planted == tree.stage and epoch == self._context.stage[0]
        if tree and is_ours and self._running and peer.is_partner():
            if not (self._ready and tree.parent is None and peer in tree.children):
                raise Violation("out-of-turn")
            self._veils[peer] = tree.veil(reader.take(_SEED_BYTES))
            reader.end()

    def step(self) -> bool:
        tree = self.tree
        if tree and self._ready and not self._unveiled:
            return self._lift_veils(tree) if tree.parent is None else self._give_seed(tree)
        return super().step()

    def needs(self, peer: "Peer") -> bool:
        tree = self.tree
        if tree and tree.parent is None and peer in tree.children and peer not in self._veils:
            return True
        return super().needs(peer)

    def _reset(self, reading: "list[int] | None", running: bool) -> None:
        super()._reset(reading, running)
        self._seed = b""
        self._veils: dict[Peer, Veil] = {}
        self._held: list[int] = []  # by the root, until the veils are lifted
        self._unveiled = False

    def _roll_call(self) -> "Any":
        super()._roll_call()  # first, for a Pico's stack has no room for a third import within two
        from .cuts import CutFinder

        return CutFinder

    def _tree_for(self, code: "Code") -> "Any":
        super()._tree_for(code)  # first, as above
        if code.in_lanes:
            from .cpython_lane_tree import LaneTree

            return LaneTree
        from .checksum import CheckedTree

        return CheckedTree

    def _plant(self, call: "Any") -> None:
        self._has_cut = call.has_cut()
        super()._plant(call)

    def _pass_on(self, tree: "CheckedTree", total: int) -> None:  # type: ignore[override]
        piece, is_last = self._piece, self._piece + 1 == tree.pieces
        if tree.parent is None and self._sweep:
            self._announce(tree, tree.checked(total, piece))
        elif tree.parent is None:
            self._held.append(total)
            self._ready = self.is_bound = is_last
            for child in tree.children if is_last else ():
                child.send_to_partner(self._header(tree, wire.GO))
        elif tree.under_root and not self._sweep:
            self._seed = self._seed or self._context.random(_SEED_BYTES)
            veil = tree.veil(self._seed).over(piece, tree.piece_bytes(piece))
            self._send_up(tree, tree.code.add(total, veil))
            self._ready = is_last
        else:
            self._send_up(tree, total)
            self.is_bound = self.is_bound or is_last

    def _give_seed(self, tree: "CheckedTree") -> bool:
        if self._go and tree.parent:
            self._unveiled = self.is_bound = True
            tree.parent.send_to_partner(self._header(tree, wire.SEED) + self._seed)
        return self._go

    def _lift_veils(self, tree: "CheckedTree") -> bool:
        """From one piece at each call. A piece that fails leaves the answer unfinished."""
        if len(self._veils) < len(tree.children):
            return False
        piece = tree.pieces - len(self._held)
        total, size = self._held.pop(0), tree.piece_bytes(piece)
        for veil in self._veils.values():
            total = tree.code.add(total, -veil.over(piece, size))
        self._announce(tree, tree.checked(total, piece))
        self._unveiled = not self._held
        return True
