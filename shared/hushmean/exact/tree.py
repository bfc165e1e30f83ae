"""A node's place in the tree, and the sums that its children have sent. It outlives epochs."""

from ..errors import Violation
from .masks import Masks
from .timesheet import Timesheet

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..link.session import Session
    from ..neighbours.context import Context
    from ..neighbours.peer import Peer
    from .codes import Code
    from .rollcall import RollCall


class Pile:
    """The children's pieces for one sweep, added as they come: one vector, however many send."""

    def __init__(self) -> None:
        self.sums: dict[int, int] = {}  # by piece
        self.sent: dict[Peer, int] = {}  # how many pieces each child has


class Tree:
    """A piece is one large integer, so adding two is a single addition on either runtime."""

    _check_bytes = 0  # in each piece
    _masks = Masks

    def __init__(
        self,
        context: "Context",
        call: "RollCall",
        code: "Code",
        sessions: "dict[Peer, Session]",
        counted: bool,
    ) -> None:
        assert call.total
        self.stage = context.stage
        self.parent, self.children = call.parent, call.children()
        self.under_root = call.parent is not None and call.parent.id == call.root
        self.tally, self.heading = call.total, call.total.encode()  # every answer begins so
        self.sessions = sessions
        self.counted = counted  # this node had a reading at the roll call
        self.masks = [self._masks(s, self.stage, peer.lead) for peer, s in sessions.items()]
        self.code = code
        self.per_piece = max(1, context.settings.piece_bytes // code.width)
        self.pieces = -(-code.elements // self.per_piece)
        self.timesheet = Timesheet(context, self.parent, self.children, self.answer_bytes)
        self._piles: dict[tuple[int, int], Pile] = {}

    def span(self, piece: int) -> "tuple[int, int]":
        """The elements that a piece holds."""
        start = piece * self.per_piece
        return start, min(start + self.per_piece, self.code.elements)

    def piece_bytes(self, piece: int) -> int:
        start, stop = self.span(piece)
        return (stop - start) * self.code.width + self._check_bytes

    def answer_bytes(self, sweeps: int) -> int:
        """How long the answer is after that many sweeps."""
        return len(self.heading) + sweeps * self.code.elements * self.code.answer_width

    def share(self, elements: bytes) -> int:
        return self.read(elements)

    def masked(self, total: int, epoch: int, sweep: int, piece: int) -> int:
        """With the masks of all this node's edges."""
        size = self.piece_bytes(piece)
        for masks in self.masks:
            mask = masks.draw(epoch, sweep, piece, size)
            total = self.code.add(total, mask if masks.adds else -mask)
        return total

    def read(self, data: "bytes | memoryview") -> int:
        return int.from_bytes(data, "big")

    def write(self, head: bytes, total: int, piece: int) -> bytes:
        size = self.piece_bytes(piece)
        return head + (total % (1 << 8 * size)).to_bytes(size, "big")

    def pile(self, epoch: int, sweep: int) -> Pile:
        if (epoch, sweep) not in self._piles:
            self._piles[epoch, sweep] = Pile()
        return self._piles[epoch, sweep]

    def take(self, child: "Peer", epoch: int, sweep: int, data: memoryview) -> None:
        """A child's next piece; or none, by which a child of the root says that it is ready."""
        begun = [key for key, pile in self._piles.items() if child in pile.sent]
        if child not in self.children or (len(begun) > 1 and (epoch, sweep) not in begun):
            raise Violation("out-of-turn")
        pile = self.pile(epoch, sweep)
        piece = pile.sent[child] = pile.sent.get(child, 0)
        if data:
            if piece >= self.pieces or len(data) != self.piece_bytes(piece):
                raise Violation("malformed-message")
            pile.sums[piece] = self.code.add(pile.sums.get(piece, 0), self.read(data))
            pile.sent[child] += 1

    def forget_before(self, epoch: int, sweep: int) -> None:
        for key in [key for key in self._piles if key < (epoch, sweep)]:
            del self._piles[key]
