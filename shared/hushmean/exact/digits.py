"""A result that is one node's reading, which the root announces a digit at a time."""

from ..errors import Violation
from .codes import Code

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from ..neighbours.context import Context
    from .tally import Tally


class Digits(Code):
    """A reading's *height* is its distance from the low end of the range; for min, the high."""

    bits: int  # of a digit

    def __init__(self, context: "Context", tally: "Tally") -> None:
        super().__init__(context, tally)
        self.answer_width = 1

    def decode(self, known: bytes) -> "Iterator[str]":
        settings = self.settings
        for index in range(self.elements):
            height = self.height(known, index, self.sweeps)
            if height > self.span:
                raise Violation("result-out-of-range")
            yield settings.render(
                settings.high - height if settings.mode == "min" else settings.low + height
            )

    def height(self, known: bytes, index: int, sweeps: int) -> int:
        """The number that one element's first digits make."""
        height = 0
        for sweep in range(sweeps):
            height = (height << self.bits) + known[sweep * self.elements + index]
        return height
