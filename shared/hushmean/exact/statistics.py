"""The variance and the histogram, as sums."""

from ..errors import Violation
from ..numbers import fixed
from ..numbers.integers import divide
from .codes import Code, pack

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator


class Variance(Code):
    """The reading and its square, as the two digits of one number."""

    def highest(self) -> int:
        return self.whole * self._pair(self.span)

    def unit(self) -> int:
        """The result's last place, in squares of the reading's."""
        return int(10 ** (2 * self.settings.decimals - self.settings.places))

    def encode(self, reading: "list[int]", start: int, stop: int, known: bytes) -> bytes:
        low = self.settings.low
        return pack((self._pair(reading[at] - low) for at in range(start, stop)), self.width)

    def decode(self, known: bytes) -> "Iterator[str]":
        count, places = self.whole, self.settings.places
        scale = count * count * self.unit()
        for total in self.totals(known):
            squares, values = divmod(total, count * self.span + 1)
            if count * squares < values * values:
                raise Violation("result-out-of-range")
            yield fixed.render(divide(count * squares - values * values, scale), places)

    def _pair(self, value: int) -> int:
        return value * value * (self.whole * self.span + 1) + value


class Histogram(Code):
    """A one in the reading's bin."""

    def highest(self) -> int:
        return self.whole

    def encode(self, reading: "list[int]", start: int, stop: int, known: bytes) -> bytes:
        bin_ = self.settings.bin_of(reading[0])
        row = bytearray((stop - start) * self.width)
        if start <= bin_ < stop:
            row[(bin_ - start + 1) * self.width - 1] = 1
        return bytes(row)

    def decode(self, known: bytes) -> "Iterator[str]":
        return (str(total) for total in self.totals(known))
