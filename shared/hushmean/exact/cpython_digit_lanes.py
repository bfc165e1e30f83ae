"""Quantiles and extremes in lanes. Their plain codes say how the digits are found."""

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

_ROOM = 1 << 53  # so that a signed word holds even the height that false digits make
_STRETCH = 1 << 14  # elements, which stay in the cache from one sweep to the next


class _DigitLanes(Lanes):
    def __init__(self, plain: Digits, context: Context, tally: Tally) -> None:
        super().__init__(plain, context, tally)
        self.bits, self.sweeps, self.answer_width = plain.bits, plain.sweeps, 1
        self._random = context.random

    @staticmethod
    def can_hold(plain: Any) -> bool:
        return bool(max(plain.span, plain.settings.high, -plain.settings.low) < _ROOM)

    def result(self, known: bytes) -> Numbers:
        settings = self.settings
        heights = self._found(known, 0, settings.length)
        if int(heights.max()) > self.span:
            raise Violation("result-out-of-range")
        if settings.mode == "min":
            np.subtract(self.span, heights, heights)
        return Totals(heights, settings.low, settings)

    def _found(self, known: bytes, start: int, stop: int) -> Any:
        """The numbers that these elements' digits make so far."""
        digits = np.frombuffer(known, np.uint8).reshape(-1, self.elements)[:, start:stop]
        found = np.zeros(stop - start, np.int64)
        for at in range(0, len(found), _STRETCH):
            stretch = found[at : at + _STRETCH]
            for row in digits[:, at : at + _STRETCH]:
                stretch <<= self.bits
                stretch += row
        return found

    def _beyond(self, reading: Any, start: int, stop: int, known: bytes) -> Any:
        """Each height as far as this sweep's digit, less the least that the answer could be."""
        settings, values = self.settings, stretch_of(reading, start, stop).astype(np.int64)
        heights = settings.high - values if settings.mode == "min" else values - settings.low
        heights >>= self.bits * (self.sweeps - 1 - len(known) // self.elements)
        heights -= self._found(known, start, stop) << self.bits
        return heights


class QuantileLanes(_DigitLanes):
    _sizes = (1, 2, 4)

    def announce(self, total: bytes) -> Any:
        counts = np.frombuffer(total, self.lane)
        return (counts < self.settings.rank(self.whole)).view(np.uint8).data

    def _fill(self, row: Any, reading: Any, start: int, stop: int, known: bytes) -> None:
        row[:] = self._beyond(reading, start, stop, known) <= 0


class ExtremeLanes(_DigitLanes):
    """Residues are added, and wrap. As by XOR, their total is uniform however many gave one."""

    def announce(self, total: bytes) -> Any:
        residues = np.frombuffer(total, self.lane).reshape(-1, self.width // WORD)
        digits = np.zeros(len(residues), np.uint8)
        for digit, column in enumerate(residues.T, 1):
            digits[column != 0] = digit
        return digits.data

    def _fill(self, row: Any, reading: Any, start: int, stop: int, known: bytes) -> None:
        reached = self._beyond(reading, start, stop, known)
        reached *= reached >> self.bits == 0  # only a candidate's is a digit
        row[:] = Words(self._random(16)).take(len(row))
        for digit, column in enumerate(row.reshape(stop - start, -1).T, 1):
            column *= reached >= digit
