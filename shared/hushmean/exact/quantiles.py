"""The median or another quantile, a bit in each sweep, from the top.

A sweep counts the readings that are at most the bits so far, then a zero, then all ones. If they
reach the rank, the next bit is zero. The root sees each count, and announces only the bit. Wider
digits would save sweeps, and show the root far more of where the readings lie.
"""

from ..numbers.integers import bit_length
from .codes import pack, unpack
from .digits import Digits

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..neighbours.context import Context
    from .tally import Tally


class Quantile(Digits):
    bits = 1

    def __init__(self, context: "Context", tally: "Tally") -> None:
        super().__init__(context, tally)
        self.sweeps = bit_length(self.span)

    def highest(self) -> int:
        return self.whole

    def encode(self, reading: "list[int]", start: int, stop: int, known: bytes) -> bytes:
        sweep, low = len(known) // self.elements, self.settings.low
        shift = self.sweeps - 1 - sweep
        counts = [
            int(reading[index] - low >> shift <= 2 * self.height(known, index, sweep))
            for index in range(start, stop)
        ]
        return pack(counts, self.width)

    def announce(self, total: bytes) -> bytes:
        rank = self.settings.rank(self.whole)
        return bytes([count < rank for count in unpack(total, self.width, 1 << 8 * self.width)])
