"""The average by private weights. A reading ends with its weight, and a row with their total."""

from ..errors import Violation
from .codes import Code, heights, pack, render_means

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

    from ..neighbours.context import Context
    from .tally import Tally


class Weighted(Code):
    def __init__(self, context: "Context", tally: "Tally") -> None:
        super().__init__(context, tally)
        self.elements += 1

    def highest(self) -> int:
        return self.whole * self.settings.max_weight * self.span

    def encode(self, reading: "list[int]", start: int, stop: int, known: bytes) -> bytes:
        settings, weight = self.settings, reading[-1]
        row = pack(
            heights(reading, start, min(stop, settings.length), settings.low, weight), self.width
        )
        return row + weight.to_bytes(self.width, "big") if stop == self.elements else row

    def decode(self, known: bytes) -> "Iterable[str]":
        settings, at = self.settings, len(known) - self.width
        weight = self.total_weight(int.from_bytes(known[at:], "big"))
        scale = weight * 10 ** (settings.decimals - settings.places)
        return render_means(self.totals(known[:at]), weight * settings.low, scale, settings.places)

    def total_weight(self, total: int) -> int:
        if not self.whole <= total <= self.whole * self.settings.max_weight:
            raise Violation("result-out-of-range")
        return total
