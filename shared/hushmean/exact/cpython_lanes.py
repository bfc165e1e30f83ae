"""A stream's codes, with each element in a *lane* of an array, and no Python object for it.

Each stands for a `plain` code, and gives its digits.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..errors import Unsound, Violation
from ..neighbours.context import Context
from ..numbers.integers import divide
from ..question.cpython_numbers import Numbers
from .codes import Code
from .cpython_totals import Narrow, Rounded, Totals
from .tally import Tally

WORD = 8  # bytes

_ROOM = 1 << 61  # an offset and a half are added to a total, which must still fit a signed word


class Lanes(Code):
    """A row is little-endian, and has spare lanes if it would end within a word."""

    in_lanes = True
    _sizes: tuple[int, ...] = (4, WORD)  # of a lane

    def __init__(self, plain: Any, context: Context, tally: Tally) -> None:
        super().__init__(context, tally)
        size = min(size for size in self._sizes if size >= plain.width)
        self.plain, self.lane = plain, np.dtype(f"<u{size}")
        self.width = self.answer_width = size
        self.elements = plain.elements + -plain.elements % (WORD // size)

    @staticmethod
    def can_hold(plain: Any) -> bool:
        settings = plain.settings
        reach = max(plain.span, settings.high, -settings.low, 10**settings.decimals)
        return bool(-(-plain.highest() // plain.span) * reach < _ROOM)

    def encode(self, reading: Any, start: int, stop: int, known: bytes) -> Any:
        """As words, with one more for the tree's checksum."""
        words = np.empty((stop - start) * self.width // WORD + 1, "<u8")
        words[-2] = 0  # for the spare lanes
        stop = min(stop, self.plain.elements)
        self._fill(words.view(self.lane)[: stop - start], reading, start, stop)
        return words

    def add(self, a: Any, b: Any) -> Any:
        """What a child sent is read-only. Any other piece is ours, and is used up here."""
        return b if isinstance(a, int) else np.add(a, b, b if b.flags.writeable else None)

    def _fill(self, row: Any, reading: Any, start: int, stop: int) -> None:
        raise NotImplementedError

    def _totals(self, known: bytes) -> Any:
        totals = np.frombuffer(known, self.lane, self.settings.length)
        if int(totals.max()) > self.plain.highest():
            raise Violation("result-out-of-range")
        return totals


class SumLanes(Lanes):
    def result(self, known: bytes) -> Numbers:
        return Totals(self._totals(known), self.whole * self.settings.low, self.settings)

    def _fill(self, row: Any, reading: Any, start: int, stop: int) -> None:
        settings, lane = self.settings, self.lane.type
        values = stretch_of(reading, start, min(stop, settings.length))
        heights = row[: len(values)]
        # Both wrap, and their difference does not.
        low = lane(settings.low % 256**self.width)
        np.subtract(values.astype(f"<i{self.width}", copy=False).view(lane), low, heights)
        weight = reading[-1] if settings.max_weight else self.weight
        if weight != 1:
            heights *= lane(weight)
        if stop > settings.length:
            row[-1] = weight


class MeanLanes(SumLanes):
    """The root rounds for everyone."""

    def __init__(self, plain: Any, context: Context, tally: Tally) -> None:
        super().__init__(plain, context, tally)
        settings = self.settings
        unit = 10 ** (settings.decimals - settings.places)
        self._down = Narrow(divide(settings.low, unit), divide(settings.high, unit), settings)
        self.answer_width = self._down.width

    def announce(self, total: bytes) -> Any:
        totals = np.frombuffer(total, self.lane)
        if int(totals.max()) > self.plain.highest():
            raise Unsound
        means = Rounded(totals, self.whole * self.settings.low, self.whole, self.settings)
        return self._down.write(means.integers(0, len(totals)))

    def result(self, known: bytes) -> Numbers:
        return self._down.read(known)


class WeightedLanes(SumLanes):
    """For private weights. Their total comes last, so each node rounds for itself."""

    def result(self, known: bytes) -> Numbers:
        settings = self.settings
        weight = self.plain.total_weight(int(np.frombuffer(known, self.lane)[settings.length]))
        return Rounded(self._totals(known), weight * settings.low, weight, settings)


class ClippedLanes(Lanes):
    """For a sum or an average with Gaussian noise."""

    def result(self, known: bytes) -> Numbers:
        offset, weight = self.plain.offset_and_weight()
        return Rounded(self._totals(known), offset, weight, self.settings)

    def _fill(self, row: Any, reading: Any, start: int, stop: int) -> None:
        row[:] = self.plain.shares(reading, start, stop)


def stretch_of(reading: Any, start: int, stop: int) -> Any:
    """A reading is a list, or an `array` that need not be copied."""
    if isinstance(reading, list):
        return np.array(reading[start:stop], np.int64)
    return np.frombuffer(reading, reading.typecode)[start:stop]
