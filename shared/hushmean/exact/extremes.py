"""The maximum or minimum, a digit in each sweep, from the top.

A node whose value begins with the digits found so far is a *candidate*. For each value that the
next digit could reach, a candidate that reaches it gives a random residue, and every other node
zero. The residues are combined by XOR, so a total that is not zero is uniform however many gave
to it. The root learns the highest value reached and nothing else, and announces that digit.
"""

from ..numbers.integers import bit_length
from .digits import Digits

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..neighbours.context import Context
    from .tally import Tally

RESIDUE_BYTES = 8  # so residues cancel by chance once in 2^64


class Extreme(Digits):
    by_xor = True

    def __init__(self, context: "Context", tally: "Tally") -> None:
        super().__init__(context, tally)
        # Wide digits save sweeps, and narrow ones bytes. With four bits a datagram is within 250.
        self.bits = 1 if self.settings.stream else 4 if self.elements == 1 else 2
        self.sweeps = -(-bit_length(self.span) // self.bits)
        self.width = ((1 << self.bits) - 1) * RESIDUE_BYTES
        self._random = context.random

    def encode(self, reading: "list[int]", start: int, stop: int, known: bytes) -> bytes:
        settings, bits, width = self.settings, self.bits, self.width
        sweep = len(known) // self.elements
        residues, row = self._random((stop - start) * width), []
        for index in range(start, stop):
            value = reading[index]
            height = value - settings.low if settings.mode == "max" else settings.high - value
            found, digit = divmod(height >> bits * (self.sweeps - 1 - sweep), 1 << bits)
            reached = digit * RESIDUE_BYTES * (found == self.height(known, index, sweep))
            at = (index - start) * width
            row.append(residues[at : at + reached] + bytes(width - reached))
        return b"".join(row)

    def add(self, a: int, b: int) -> int:
        return a ^ abs(b)

    def announce(self, total: bytes) -> bytes:
        rows = (total[at : at + self.width] for at in range(0, len(total), self.width))
        return bytes([-(-len(row.rstrip(b"\0")) // RESIDUE_BYTES) for row in rows])
