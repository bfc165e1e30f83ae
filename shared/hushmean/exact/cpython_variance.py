"""A stream's variance. Its elements outgrow a lane, so they go up as the plain code's bytes."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..errors import Unsound
from ..neighbours.context import Context
from ..numbers.integers import divide
from ..question.cpython_numbers import Numbers
from . import cpython_wide as wide
from .cpython_lanes import stretch_of
from .cpython_totals import Narrow
from .statistics import Variance
from .tally import Tally

_STRETCH = 1 << 12  # elements, whose rows stay in the cache


class ArrayVariance(Variance):
    """The root works it out for everyone."""

    def __init__(self, plain: Any, context: Context, tally: Tally) -> None:
        super().__init__(context, tally)
        self._most = divide(self.span**2, 4 * plain.unit())
        self._down = Narrow(0, self._most, self.settings)
        self.answer_width = self._down.width

    @staticmethod
    def can_hold(plain: Any) -> bool:
        settings, printed = plain.settings, plain.span**2 // plain.unit()
        factor = plain.whole * max(plain.span, 5) + 1
        return bool(max(factor, settings.high, -settings.low, printed) < wide.ROOM)

    def encode(self, reading: Any, start: int, stop: int, known: bytes) -> bytes:
        values = stretch_of(reading, start, stop)
        stretches = (values[at : at + _STRETCH] for at in range(0, len(values), _STRETCH))
        return b"".join(map(self._pairs, stretches))

    def announce(self, total: bytes) -> Any:
        size = _STRETCH * self.width
        rows = (wide.read(total[at : at + size], self.width) for at in range(0, len(total), size))
        try:
            variances = np.concatenate(list(map(self._variances, rows)))
        except OverflowError:
            raise Unsound from None
        if int(variances.max()) > self._most:
            raise Unsound
        return self._down.write(variances)

    def result(self, known: bytes) -> Numbers:
        return self._down.read(known)

    def _pairs(self, values: Any) -> bytes:
        heights = values.astype(np.int64) - self.settings.low
        rows = wide.widen(heights, self.width)
        rows = wide.carried(rows * heights) * (self.whole * self.span + 1)
        rows[0] += heights
        return wide.write(wide.carried(rows))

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
