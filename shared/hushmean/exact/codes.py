"""What each mode adds up, and how a total reads as a result.

A reading becomes a row of *elements*, each of `width` bytes. The width fits the range and the
tally, so no true total ever carries into the next element.
"""

from io import StringIO

from ..link import wire
from ..runtime import MICROPYTHON

TYPE_CHECKING = False
if TYPE_CHECKING or not MICROPYTHON:
    from .cpython_rows import heights, pack, render_means, unpack
else:
    from .rows import heights, pack, render_means, unpack
if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any

    from ..neighbours.context import Context
    from ..question.cpython_numbers import Numbers
    from .tally import Tally


__all__ = ["Code", "heights", "pack", "render_means", "unpack"]


class Code:
    """The sum, the average and the weighted average: the reading times its weight."""

    sweeps = 1  # up the tree and down again
    by_xor = False
    in_lanes = False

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
        return pack(heights(reading, start, stop, self.settings.low, self.weight), self.width)

    def add(self, a: int, b: int) -> int:
        return a + b

    def announce(self, total: bytes) -> bytes:
        """What the root sends down for a piece."""
        return total

    def result(self, known: bytes) -> "str | Numbers":
        numbers: Any = self.decode(bytes(known))
        if hasattr(numbers, "floats"):
            return numbers  # type: ignore[no-any-return]
        text, gap = StringIO(), ""  # `join` would first make a list, which a board has no room for
        for number in numbers:
            text.write(gap + number)
            gap = " "
        return text.getvalue()

    def decode(self, known: bytes) -> "Iterable[str]":
        """The result's numbers, one or more at a time."""
        settings, totals, offset = self.settings, self.totals(known), self.whole * self.settings.low
        if not settings.averaging:
            return (settings.render(total + offset) for total in totals)
        scale = self.whole * 10 ** (settings.decimals - settings.places)
        return render_means(totals, offset, scale, settings.places)

    def totals(self, known: bytes) -> "Iterable[int]":
        return unpack(known, self.width, self.highest())
