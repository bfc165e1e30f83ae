"""A stream's variance. Its elements outgrow a lane, so it keeps the plain code's bytes and tree."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..errors import Violation
from ..question.cpython_numbers import Numbers
from . import cpython_wide as wide
from .cpython_lanes import stretch_of
from .cpython_totals import Printed
from .statistics import Variance

_STRETCH = 1 << 12  # elements, whose rows stay in the cache


class ArrayVariance(Variance):
    def fits(self) -> bool:
        settings = self.settings
        printed = self.span**2 // 10 ** (2 * settings.decimals - settings.places)
        factor = self.whole * max(self.span, 5) + 1
        return max(factor, settings.high, -settings.low, printed) < wide.ROOM

    def encode(self, reading: Any, start: int, stop: int, known: bytes) -> bytes:
        heights = stretch_of(reading, start, stop).astype(np.int64) - self.settings.low
        rows = wide.widen(heights, self.width)
        rows = wide.carried(rows * heights) * (self.whole * self.span + 1)
        rows[0] += heights
        return wide.write(wide.carried(rows))

    def result(self, known: bytes) -> Numbers:
        variances, width = np.empty(self.elements, np.int64), self.width
        for at in range(0, self.elements, _STRETCH):
            totals = wide.read(known[at * width : (at + _STRETCH) * width], width)
            try:
                variances[at : at + _STRETCH] = self._variances(totals)
            except OverflowError:
                raise Violation("result-out-of-range") from None
        return Printed(variances, self.settings)

    def _variances(self, rows: Any) -> Any:
        settings, count = self.settings, self.whole
        wide.carried(wide.read(self.highest().to_bytes(self.width), self.width) - rows)
        values = wide.divide(rows, count * self.span + 1)  # which leaves the squares
        squared = wide.carried(wide.widen(values, self.width) * values)
        rows = wide.carried(rows * count - squared)
        # Down to halves of the last place, and then to the nearest.
        places = 2 * settings.decimals - settings.places - 1
        for divisor in (count, 5 * count, 10 ** (places % 15), *[10**15] * (places // 15)):
            wide.divide(rows, divisor)
        return (wide.narrow(rows) + 1) >> 1
