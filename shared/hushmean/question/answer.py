"""An epoch's result: as the bytes that nodes pass on, and as an application gets it."""

from .. import const
from ..errors import Violation
from ..link import wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ..link.session import Session
    from ..neighbours.notices import Stage
    from ..neighbours.peer import Peer
    from ..settings import Settings
    from .cpython_numbers import Numbers

WINDOW = 4  # pieces of a vector in flight on one link
SHORT = 1024  # bytes of an answer that fits one datagram

_HEADING_BYTES = const(32)  # which would otherwise take a message of their own


def beginning(numbers: "str | Numbers") -> str:
    """Their text, or enough of it for a log record."""
    return numbers if isinstance(numbers, str) else numbers.beginning()


class Result:
    """`text` is within the tolerance. If `partial`, some node may have been left out.

    For a vector, `text` has spaces between the numbers. `count` is how many nodes' readings are
    in it, or None where the method cannot know. `time` is an aligned epoch's Unix time.
    """

    _array: "Any" = None
    _form: "Callable[[Any], Any] | None" = None

    def __init__(
        self,
        numbers: "str | Numbers",
        partial: bool,
        epoch: int,
        rounds: int,
        count: "int | None" = None,
        time: "int | None" = None,
    ) -> None:
        self.numbers = numbers
        self.partial = partial
        self.epoch = epoch
        self.rounds = rounds
        self.count = count
        self.time = time
        self._values: list[str] = []

    @property
    def text(self) -> str:
        return str(self.numbers)

    @property
    def values(self) -> "list[str]":
        self._values = self._values or self.text.split(" ")
        return self._values

    @property
    def array(self) -> "Any":
        """The numbers as a flat numpy array of floats."""
        if self._array is None:
            from .cpython_numbers import floats_of

            self._array = floats_of(self.numbers)
        return self._array

    @property
    def shaped(self) -> "Any":
        """The same, in the form of the reading."""
        return self._form(self.array) if self._form else self.array

    def take_form(self, form: "Callable[[Any], Any] | None") -> None:
        self._form = form

    def __str__(self) -> str:
        return self.text + " (partial)" * self.partial

    def __repr__(self) -> str:
        text = beginning(self.numbers)
        text = text if len(text) < 80 else text[:64].rsplit(" ", 1)[0] + " ..."
        fields = (text, self.partial, self.count, self.epoch)
        return "Result(%r, partial=%s, count=%s, epoch=%d)" % fields


class Answer:
    """Only the method can read `data`. It grows to `size` bytes, and is passed on as it does.

    `members` are the sessions of the partners whose readings are in it with ours. An answer
    that we were only told has none.
    """

    def __init__(self, stage: "Stage", size: int, members: "list[Session | None]") -> None:
        self.stage = stage
        self.size = size
        self.members = members
        self.data = bytearray()
        self.given: dict[Session | None, int] = {}  # bytes that we have sent over each
        self.holders: list[Session | None] = []  # that have sent it to us, to the end

    def is_whole(self) -> bool:
        return len(self.data) == self.size

    def add(self, more: "bytes | memoryview") -> None:
        self.data.extend(more)

    def take(self, peer: "Peer", piece: "Piece") -> bool:
        """Add what is new, if anything. Several neighbours may be sending the same answer."""
        have = len(self.data)
        if (piece.stage, piece.size) != (self.stage, self.size) or piece.at > have:
            return False
        if piece.is_last() and peer.session not in self.holders:
            self.holders.append(peer.session)
        self.add(piece.data[have - piece.at :])
        return len(self.data) > have

    def give(self, peer: "Peer", settings: "Settings") -> bool:
        """Send as much more as the link has room for. True if that was not all there is."""
        at = self.given.get(peer.session, 0)
        while at < len(self.data) and peer.backlog() < WINDOW:
            stop = min(at + settings.piece_bytes + _HEADING_BYTES, len(self.data))
            fields = self.stage + (peer.session in self.members, self.size, at)
            header = wire.counts((wire.ANSWER,) + fields if settings.dialect > 1 else (wire.DONE,))
            peer.send(self._join(header, memoryview(self.data)[at:stop]))
            at = stop
        self.given[peer.session] = at
        return at < len(self.data)

    def _join(self, head: bytes, body: memoryview) -> bytes:
        return head + body

    def give_again(self, peer: "Peer") -> None:
        self.given.pop(peer.session, None)


class Piece:
    """A part of an answer, as it arrives. `own`: the sender says that our reading is in it."""

    def __init__(self, peer: "Peer", message: bytes, dialect: int, limit: int) -> None:
        reader = wire.Reader(message, 1)
        if message[0] != (wire.ANSWER if dialect > 1 else wire.DONE):
            raise Violation("out-of-turn")
        if dialect > 1:
            self.stage, self.own = reader.stage(), reader.count() > 0
            self.size, self.at = reader.count(), reader.count()
        else:
            self.stage, self.own, self.size, self.at = peer.said.stage, True, len(message) - 1, 0
        self.data = memoryview(message)[reader.at :]
        if not self.at < self.at + len(self.data) <= self.size <= limit:
            raise Violation("malformed-message")

    def is_last(self) -> bool:
        return self.at + len(self.data) == self.size
