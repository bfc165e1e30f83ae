"""The variance, the histogram and quantiles, with noise."""

from ..numbers import fixed
from ..numbers.integers import divide
from .noisy import Noisy

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

    from ..neighbours.context import Context
    from ..settings import Settings
    from .tally import Tally


class NoisyVariance(Noisy):
    """Two questions: the reading, and the square of its distance from the middle of the range."""

    def __init__(self, context: "Context", tally: "Tally") -> None:
        super().__init__(context, tally)
        self.elements = self.parts

    @staticmethod
    def questions(settings: "Settings") -> "tuple[list[int], int]":
        span = settings.high - settings.low
        return [span, span * span], 2 * settings.length

    def terms(self, reading: "list[int]", start: int, stop: int) -> "list[int]":
        heights = [(at % 2, reading[at // 2] - self.settings.low) for at in range(start, stop)]
        return [(2 * height - self.span) ** 2 if odd else height for odd, height in heights]

    def decode(self, known: bytes) -> "Iterable[str]":
        count, places, sums = self.whole, self.settings.places, list(self.sums(known))
        scale = 4 * count * count * 10 ** (2 * self.settings.decimals - places)
        for at in range(0, len(sums), 2):
            spread = count * sums[at + 1] - (2 * sums[at] - count * self.span) ** 2
            yield fixed.render(divide(max(0, spread), scale), places)


class NoisyHistogram(Noisy):
    """Another reading leaves one bin and enters one. A count may come out below zero."""

    @staticmethod
    def questions(settings: "Settings") -> "tuple[list[int], int]":
        return [1], 2

    def terms(self, reading: "list[int]", start: int, stop: int) -> "list[int]":
        bin_ = self.settings.bin_of(reading[0])
        return [int(at == bin_) for at in range(start, stop)]

    def decode(self, known: bytes) -> "Iterable[str]":
        return map(str, self.sums(known))


class NoisyQuantile(NoisyHistogram):
    """The middle of the bin that holds the rank."""

    def decode(self, known: bytes) -> "Iterable[str]":
        settings, bins, counts = self.settings, self.elements, list(self.sums(known))
        excess, rank = sum(counts) - self.whole, settings.rank(self.whole)
        so_far = passed = 0
        for count in counts[:-1]:  # the true total is known, so each bin gives up its part of that
            so_far += bins * count - excess
            passed += so_far < bins * rank
        middle = settings.low + self.span * (2 * passed + 1) // (2 * bins)
        places = settings.places
        return [fixed.render(divide(middle, 10 ** (settings.decimals - places)), places)]
