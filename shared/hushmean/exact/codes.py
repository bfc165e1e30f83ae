"""What each mode adds up, and how a total reads as a result.

A reading becomes a row of *elements*, each of `width` bytes. A piece of that row is handled as
one large integer, so adding two vectors is a single addition on either runtime. The width fits
the range and the tally, so no true total ever carries into the next element.
"""

from ..errors import Violation
from ..link import wire
from ..numbers import fixed
from ..numbers.integers import divide
from ..runtime import MICROPYTHON

TYPE_CHECKING = False
if TYPE_CHECKING or not MICROPYTHON:
    from . import cpython_rows
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

    from ..neighbours.context import Context
    from .tally import Tally


class Code:
    """The sum, the average and the weighted average: the reading times its weight."""

    sweeps = 1  # up the tree and down again
    by_xor = False

    def __init__(self, context: "Context", tally: "Tally") -> None:
        self.settings = settings = context.settings
        self.span = settings.high - settings.low
        self.weight = context.weight // tally.unit
        self.whole = tally.weight // tally.unit  # the count, unless the mode is weighted
        self.elements = settings.bins or settings.length
        self.width = wire.width(self.highest())
        self.answer_width = self.width  # of an element on its way down

    def highest(self) -> int:
        """The largest total of one element."""
        return self.whole * self.span

    def encode(self, reading: "list[int]", start: int, stop: int, known: bytes) -> bytes:
        """This node's share of these elements. `known` is what earlier sweeps brought down."""
        low, weight, width = self.settings.low, self.weight, self.width
        if not MICROPYTHON and width <= cpython_rows.WORD:
            return cpython_rows.pack([(v - low) * weight for v in reading[start:stop]], width)
        return b"".join([((v - low) * weight).to_bytes(width, "big") for v in reading[start:stop]])

    def add(self, a: int, b: int) -> int:
        return a + b

    def announce(self, total: bytes) -> bytes:
        """What the root sends down for a piece."""
        return total

    def decode(self, known: bytes) -> "Iterator[str]":
        """The result's numbers, one or more at a time."""
        settings, whole = self.settings, self.whole
        scale = whole * 10 ** (settings.decimals - settings.places)
        if settings.averaging and not MICROPYTHON:
            totals, offset = self.totals(known), whole * settings.low
            yield cpython_rows.render_means(totals, offset, scale, settings.places)
            return
        for total in self.totals(known):
            total += whole * settings.low
            if settings.averaging:
                yield fixed.render(divide(total, scale), settings.places)
            else:
                yield settings.render(total)

    def totals(self, known: bytes) -> "Iterator[int]":
        highest = self.highest()
        for total in self._unpack(known):
            if total > highest:
                raise Violation("result-out-of-range")
            yield total

    def _unpack(self, known: bytes) -> "Iterable[int]":
        width = self.width
        if not MICROPYTHON and width <= cpython_rows.WORD:
            return cpython_rows.unpack(known, width)
        return (int.from_bytes(known[at : at + width], "big") for at in range(0, len(known), width))
