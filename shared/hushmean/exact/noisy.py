"""The codes of a fleet with noise. Each node adds its share of that before it masks anything.

The count is public, so one reading can only be replaced by another. A total then moves by at most
its element's *reach*, and the noise's scale is that over the element's part of epsilon. Each share
is raised by the `room` that its noise could take, so it borrows nothing from the next element.
"""

from .. import const
from ..errors import Overflow
from ..settings import EPSILON_PLACES
from .codes import Code, pack, render_means
from .laplace import Dice, steady_share

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

    from ..neighbours.context import Context
    from ..settings import Settings
    from .tally import Tally

_ROOM = const(128)  # scales, which a share passes with a chance below 2^-180


class Noisy(Code):
    """The sum and the average."""

    def __init__(self, context: "Context", tally: "Tally") -> None:
        settings = context.settings
        self.givers = tally.count - settings.colluders
        self.reaches, self.parts = self.questions(settings)
        self.room = self.room_for(settings)
        self.random = context.random
        super().__init__(context, tally)

    @staticmethod
    def questions(settings: "Settings") -> "tuple[list[int], int]":
        """The reaches, which repeat along the row, and how many elements one reading can move."""
        return [settings.high - settings.low], settings.length

    def room_for(self, settings: "Settings") -> int:
        return _ROOM * (self._top(max(self.reaches)) // settings.epsilon + 1)

    def highest(self) -> int:
        return self.whole * (max(self.reaches) + 2 * self.room)

    def encode(self, reading: "list[int]", start: int, stop: int, known: bytes) -> bytes:
        noise = self.noise(start, stop)
        if max(map(abs, noise)) > self.room:
            raise Overflow("noise out of range")
        terms = self.terms(reading, start, stop)
        return pack([term + self.room + each for term, each in zip(terms, noise)], self.width)

    def terms(self, reading: "list[int]", start: int, stop: int) -> "list[int]":
        """Each from 0 to its reach."""
        return [value - self.settings.low for value in reading[start:stop]]

    def noise(self, start: int, stop: int) -> "list[int]":
        tops, epsilon = [self._top(reach) for reach in self.reaches], self.settings.epsilon
        dice, noise = Dice(self.random, max(tops) * self.givers), []
        for at in range(start, stop):  # a comprehension would take one more of a Pico's frames
            noise.append(steady_share(dice, tops[at % len(tops)], epsilon, self.givers))
        return noise

    def decode(self, known: bytes) -> "Iterable[str]":
        """A result may lie outside the range. To bring it back in would bias it."""
        settings, (offset, weight) = self.settings, self.offset_and_weight()
        scale = weight * 10 ** (settings.decimals - settings.places)
        return render_means(self.totals(known), offset, scale, settings.places)

    def offset_and_weight(self) -> "tuple[int, int]":
        """What a total lacks, and what it is then divided by."""
        return self.whole * (self.settings.low - self.room), self.whole**self.settings.averaging

    def sums(self, known: bytes) -> "Iterable[int]":
        """Of the terms and their noise."""
        return (total - self.whole * self.room for total in self.totals(known))

    def _top(self, reach: int) -> int:
        unit: int = 10**EPSILON_PLACES
        return reach * self.parts * unit
