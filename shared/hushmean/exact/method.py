"""Drives the exact method: a roll call when the graph is new, then masked sums up its tree.

A node whose sum may be in a result is bound. A subclass keeps the root's children unbound until
the last moment, so that they can release the rest if the root dies.
"""

from .. import const
from ..errors import Violation
from ..link import wire
from ..question.answer import WINDOW, Answer
from ..runtime import unload

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..link.session import Session
    from ..neighbours.context import Context
    from ..neighbours.peer import Peer
    from ..question.method import Decoded
    from .codes import Code
    from .rollcall import RollCall
    from .tally import Tally
    from .tree import Tree

_MOST_ELEMENT_BYTES = const(256)


class Exact:
    """A `method.Method`. It imports its parts late, when a board's handshakes have made room."""

    needs_reading = False  # a node without one keeps its masks and forwards
    carries_over = True
    key = None
    new_answer = Answer

    answer: "Answer | None"
    stall: str
    _call: "RollCall | None"
    _go: bool
    _ready: bool

    def __init__(self, context: "Context") -> None:
        settings = context.settings
        self.answer_limit = _MOST_ELEMENT_BYTES * ((settings.bins or settings.length) + 1)
        self.tree: Tree | None = None
        self._context = context
        self._sessions: dict[Peer, Session] = {}
        self._reset(None, False)

    def start(self, reading: "list[int] | None", partners: "list[Peer]") -> None:
        self._reset(reading, True)
        self.tree, self._sessions = None, _sessions_of(partners)
        self._call = self._roll_call()(self._context, partners, reading is not None)

    def carry_over(self, reading: "list[int] | None", partners: "list[Peer]") -> bool:
        """The count must still be true, for it is what keeps the root from a sum over too few."""
        tree, epoch = self.tree, self._context.stage[0]
        if not tree or (tree.sessions, tree.counted) != (_sessions_of(partners), bool(reading)):
            return False
        if not all(masks.are_fresh(epoch) for masks in tree.masks):
            return False
        tree.forget_before(epoch, 0)
        self._reset(reading, True)
        return True

    def stop(self) -> None:
        if self.tree:
            self.tree.timesheet.review(self.answer)
            self.tree.timesheet.reset()
        if self._running and not (self.answer and self.answer.is_whole()):
            self.tree = None
        self._reset(None, False)

    def adopt(self, answer: "Answer | None") -> None:
        self.answer = answer

    def receive(self, peer: "Peer", message: bytes) -> None:
        kind, stage, tree = message[0], self._context.stage, self.tree
        if kind == wire.WAVE:
            peer.said.read_wave(wire.Reader(message, 1))
            if self._call and peer.is_partner():
                self._call.take_wave(peer)
            return
        if kind in (wire.ECHO, wire.ROLL):
            if self._call and peer.said.is_invited(stage) and peer.is_partner():
                self._call.receive(peer, message)
                if self._call.close():
                    self._plant(self._call)
            return
        if kind not in (wire.UP, wire.GO):
            raise Violation("out-of-turn")
        reader = wire.Reader(message, 1)
        planted, epoch, sweep = reader.stage(), reader.count(), reader.count()
        if epoch > planted[0]:
            peer.said.imply_stage((epoch, 0, 0))
        if not tree or planted != tree.stage or tree.sessions.get(peer) is not peer.session:
            return  # for a tree that we have given up
        if kind == wire.GO:
            self._go = self._go or (peer is tree.parent and epoch == stage[0] and self._ready)
        elif (epoch, sweep) >= (stage[0], self._sweep):
            tree.take(peer, epoch, sweep, memoryview(message)[reader.at :])
            if tree.pieces > WINDOW and peer.session:
                peer.session.hurry()

    def step(self) -> bool:
        if self.tree:
            self.tree.timesheet.review(self.answer)
        if self._call:
            spoke = self._call.step()
            if self._call.close():
                self._plant(self._call)
            return spoke
        tree, epoch = self.tree, self._context.stage[0]
        if not (tree and self._running and self._begin_sweep(tree)):
            return False
        pile, parent = tree.pile(epoch, self._sweep), tree.parent
        if not self._may_add(tree, pile.sent):
            return False
        if any(pile.sent.get(child, 0) <= self._piece for child in tree.children):
            return False
        if parent and parent.backlog() >= WINDOW:
            return False
        started = self._context.clock()
        total = pile.sums.pop(self._piece, 0)
        if self._reading is not None:
            total = tree.code.add(total, self._share(tree, *tree.span(self._piece)))
        self._pass_on(tree, tree.masked(total, epoch, self._sweep, self._piece))
        self._piece += 1
        if self._piece == tree.pieces:
            tree.forget_before(epoch, self._sweep + 1)
        tree.timesheet.worked(started)
        return True

    def greet(self, peer: "Peer") -> None:
        pass

    def prepare(self, finished: bool) -> bool:
        return False

    def is_spent(self) -> bool:
        return False

    def needs(self, peer: "Peer") -> bool:
        """Once there is a tree, the other edges have done their part: their masks are known."""
        tree = self.tree
        if not tree:
            return True
        if peer not in tree.children:
            return peer is tree.parent
        if self._sweep + 1 < tree.code.sweeps:
            return True
        pieces, epoch = tree.pieces, self._context.stage[0]
        return self._piece < pieces and tree.pile(epoch, self._sweep).sent.get(peer, 0) < pieces

    def feeds(self, peer: "Peer") -> bool:
        return self.tree is not None and peer in self.tree.children

    def decode(self, answer: Answer) -> "Decoded":
        """An answer begins with its tally, which is nearly always our tree's."""
        reader, tree = wire.Reader(memoryview(answer.data)), self.tree  # type: ignore[arg-type]
        if tree and answer.data[: len(tree.heading)] == tree.heading:
            reader.take(len(tree.heading))
            tally, code = tree.tally, tree.code
        else:
            from .modes import code_for
            from .tally import Tally

            tally = Tally.read(reader)
            if tally.count < self._context.settings.min_nodes:
                raise Violation("result-out-of-range")
            code = code_for(self._context, tally)
        known = reader.take(code.sweeps * code.elements * code.answer_width)
        reader.end()
        return code.result(known), tally.is_partial(), tally.count, code.sweeps

    def _reset(self, reading: "list[int] | None", running: bool) -> None:
        self._reading, self._running = reading, running
        self.answer, self.stall = None, ""
        self._call = None
        self._sweep = self._piece = 0
        self._known = b""  # what earlier sweeps have brought down
        self._ready = self._go = self.is_bound = False

    def _roll_call(self) -> "type[RollCall]":
        from .rollcall import RollCall

        return RollCall

    def _tree_for(self, code: "Code") -> "type[Tree]":
        from .tree import Tree

        return Tree

    def _plant(self, call: "RollCall") -> None:
        """The roll call is over. Keep its tree, if enough nodes answered."""
        context, total = self._context, call.total
        assert total
        unload("hushmean.exact.cuts", "hushmean.exact.rollcall")
        from .modes import code_for

        self._call, self.stall = None, self._obstacle(total)
        if self.stall:
            context.emit("paused", reason=self.stall, count=total.count)
            return
        code, counted = code_for(context, total), self._reading is not None
        self.tree = tree = self._tree_for(code)(context, call, code, self._sessions, counted)
        context.emit(
            "tree", parent=tree.parent and tree.parent.name, count=total.count,
            children=[child.name for child in tree.children],
        )  # fmt: skip

    def _obstacle(self, total: "Tally") -> str:
        settings = self._context.settings
        if total.count < settings.min_nodes:
            return "too-few"
        return "incomplete" if settings.everyone and total.is_partial() else ""

    def _begin_sweep(self, tree: "Tree") -> bool:
        """Whether there is a piece still to add; the next sweep needs this one's answer first."""
        if self._piece == tree.pieces and self._sweep + 1 < tree.code.sweeps and self.answer:
            start, stop = tree.answer_bytes(0), tree.answer_bytes(self._sweep + 1)
            if len(self.answer.data) >= stop:
                self._known = self.answer.data[start:stop]  # type: ignore[assignment]
                self._sweep, self._piece = self._sweep + 1, 0
        return self._piece < tree.pieces

    def _may_add(self, tree: "Tree", sent: "dict[Peer, int]") -> bool:
        return True

    def _share(self, tree: "Tree", start: int, stop: int) -> int:
        assert self._reading
        return tree.share(tree.code.encode(self._reading, start, stop, self._known))

    def _pass_on(self, tree: "Tree", total: int) -> None:
        raise NotImplementedError

    def _send_up(self, tree: "Tree", total: int) -> None:
        assert tree.parent
        tree.parent.send_to_partner(tree.write(self._header(tree, wire.UP), total, self._piece))

    def _announce(self, tree: "Tree", total: bytes) -> None:
        """The root adds a piece to the answer."""
        if self.answer is None:
            size = tree.answer_bytes(tree.code.sweeps)
            self.answer = self.new_answer(self._context.stage, size, list(tree.sessions.values()))
            self.answer.add(tree.heading)
        self.answer.add(tree.code.announce(total))

    def _header(self, tree: "Tree", kind: int) -> bytes:
        return wire.counts((kind,) + tree.stage + (self._context.stage[0], self._sweep))


def _sessions_of(partners: "list[Peer]") -> "dict[Peer, Session]":
    return {peer: peer.session for peer in partners if peer.session}
