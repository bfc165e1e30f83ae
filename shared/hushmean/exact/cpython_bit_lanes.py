"""Quantiles and extremes in lanes, a bit in each sweep. Their plain codes say how it is found."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..crypto.cpython_bulk import Words
from ..errors import Violation
from ..neighbours.context import Context
from ..question.cpython_numbers import Numbers
from .cpython_lanes import WORD, Lanes, stretch_of
from .cpython_totals import Totals
from .digits import Digits
from .tally import Tally

_ROOM = 1 << 53  # so that a float holds every reading
_STRETCH = 1 << 13  # elements, which stay in the cache from one sweep to the next


class _BitLanes(Lanes):
    """An element is eight numbers. Each goes up in a lane, and their bits come down in a byte."""

    def __init__(self, plain: Digits, context: Context, tally: Tally) -> None:
        super().__init__(plain, context, tally)
        self.sweeps, self.elements = plain.sweeps, -(-plain.elements // 8)
        self.width, self.answer_width = 8 * self.lane.itemsize, 1
        self._height = np.min_scalar_type(self.span)
        self._random = context.random

    @staticmethod
    def can_hold(plain: Any) -> bool:
        """A false tally can make the count as large as it likes."""
        settings = plain.settings
        return bool(max(plain.whole, plain.span, settings.high, -settings.low) < _ROOM)

    def encode(self, reading: Any, start: int, stop: int, known: bytes) -> Any:
        heights = self._heights(stretch_of(reading, 8 * start, 8 * stop))
        heights >>= self.sweeps - 1 - len(known) // self.elements
        least = self._found(known, start, stop)[: len(heights)]
        least <<= 1
        words = np.zeros((stop - start) * self.width // WORD + 1, "<u8")
        words.view(self.lane)[: len(heights)] = self._votes(heights, least)
        return words

    def announce(self, total: bytes) -> Any:
        return np.packbits(self._bits(np.frombuffer(total, self.lane))).data

    def result(self, known: bytes) -> Numbers:
        settings = self.settings
        heights = self._found(known, 0, self.elements)[: settings.length]
        if int(heights.max()) > self.span:
            raise Violation("result-out-of-range")
        if settings.mode == "min":
            np.subtract(self._height.type(self.span), heights, heights)
        return Totals(heights, settings.low, settings)

    def _votes(self, heights: Any, least: Any) -> Any:
        """From each height as far as this sweep's bit, and the least that the answer could be."""
        raise NotImplementedError

    def _bits(self, totals: Any) -> Any:
        raise NotImplementedError

    def _heights(self, values: Any) -> Any:
        """Both terms wrap, and their difference does not."""
        settings, heights = self.settings, values.astype(self._height)
        if settings.mode == "min":
            return np.subtract(np.int64(settings.high).astype(self._height), heights, heights)
        return np.subtract(heights, np.int64(settings.low).astype(self._height), heights)

    def _found(self, known: bytes, start: int, stop: int) -> Any:
        """The numbers that these elements' bits make so far."""
        sweeps = np.frombuffer(known, np.uint8).reshape(-1, self.elements)[:, start:stop]
        found = np.zeros(8 * (stop - start), self._height)
        for at in range(0, stop - start, _STRETCH):
            stretch = found[8 * at : 8 * (at + _STRETCH)]
            for bits in sweeps[:, at : at + _STRETCH]:
                stretch += stretch
                stretch += np.unpackbits(bits)
        return found


class QuantileLanes(_BitLanes):
    _sizes = (1, 2, 4, WORD)

    def _votes(self, heights: Any, least: Any) -> Any:
        return heights <= least

    def _bits(self, totals: Any) -> Any:
        return totals < self.settings.rank(self.whole)


class ExtremeLanes(_BitLanes):
    """Residues are added, and wrap. As by XOR, their total is uniform however many gave one."""

    def _votes(self, heights: Any, least: Any) -> Any:
        return Words(self._random(16)).take(len(heights)) * (heights == least + 1)

    def _bits(self, totals: Any) -> Any:
        return totals != 0
