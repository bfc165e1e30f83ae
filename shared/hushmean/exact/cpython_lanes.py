"""Sums and averages of long vectors, with each element in a *lane* of 32 or 64 bits.

They give the digits that codes.py and weighted.py give, with no Python object for an element.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..errors import Violation
from ..neighbours.context import Context
from ..question.cpython_numbers import Numbers
from ..settings import Settings
from .codes import Code
from .cpython_rows import render
from .tally import Tally
from .weighted import Weighted

_ROOM = 1 << 61  # rounding doubles a total, and that must still fit a signed word
_STRETCH = 1 << 14  # elements, which stay in the cache from one operation to the next


def fastest(plain: Code, context: Context, tally: Tally) -> Code:
    """`plain` in lanes, unless its totals are too large for them."""
    settings = context.settings
    reach = max(plain.span, settings.high, -settings.low, 10**settings.decimals)
    return Lanes(plain, context, tally) if plain.highest() // plain.span * reach < _ROOM else plain


class Lanes(Code):
    """A row is little-endian. One of 32-bit lanes ends with a spare one if need be."""

    in_lanes = True

    def __init__(self, plain: Code, context: Context, tally: Tally) -> None:
        super().__init__(context, tally)
        self._plain = plain
        self.width = self.answer_width = 4 if plain.width <= 4 else 8
        self.elements = plain.elements + plain.elements % (8 // self.width)
        self.lane = np.dtype(f"<u{self.width}")

    def encode(self, reading: Any, start: int, stop: int, known: bytes) -> Any:
        """As words, with one more for the tree's checksum."""
        settings, lane = self.settings, self.lane.type
        values = _stretch_of(reading, start, min(stop, settings.length))
        words = np.empty((stop - start) * self.width // 8 + 1, "<u8")
        row = words.view(self.lane)
        heights, row[len(values) :] = row[: len(values)], 0
        # Both wrap, and their difference does not.
        low = lane(settings.low % 256**self.width)
        np.subtract(values.astype(f"<i{self.width}", copy=False).view(lane), low, heights)
        weight = reading[-1] if settings.max_weight else self.weight
        if weight != 1:
            heights *= lane(weight)
        if settings.max_weight and start <= settings.length < stop:
            row[settings.length - start] = weight
        return words

    def add(self, a: Any, b: Any) -> Any:
        """What a child sent is read-only. Any other piece is ours, and is used up here."""
        return b if isinstance(a, int) else np.add(a, b, b if b.flags.writeable else None)

    def result(self, known: bytes) -> Numbers:
        settings, plain, row = self.settings, self._plain, np.frombuffer(known, self.lane)
        totals, weight = row[: settings.length], self.whole
        if isinstance(plain, Weighted):
            weight = plain.total_weight(int(row[settings.length]))
        if int(totals.max()) > plain.highest():
            raise Violation("result-out-of-range")
        return (_Means if settings.averaging else _Sums)(totals, weight, settings)


class _Sums(Numbers):
    def __init__(self, totals: Any, weight: int, settings: Settings) -> None:
        self._totals, self._weight, self._settings = totals, weight, settings
        self._unit = 10**settings.decimals

    def floats(self) -> Any:
        floats = np.empty(len(self._totals))
        for at in range(0, len(floats), _STRETCH):
            np.divide(self._integers(at, at + _STRETCH), self._unit, floats[at : at + _STRETCH])
        return floats

    def stretches(self, stop: int | None = None) -> Iterator[str]:
        stop = min(stop or len(self._totals), len(self._totals))
        for at in range(0, stop, _STRETCH):
            yield self._render(self._integers(at, min(stop, at + _STRETCH)).tolist())

    def _integers(self, start: int, stop: int) -> Any:
        return self._sums(start, stop, 0)

    def _sums(self, start: int, stop: int, more: int) -> Any:
        sums = self._totals[start:stop].astype(np.int64)
        sums += self._weight * self._settings.low + more
        return sums

    def _render(self, integers: list[int]) -> str:
        return " ".join(map(self._settings.render, integers))


class _Means(_Sums):
    def __init__(self, totals: Any, weight: int, settings: Settings) -> None:
        super().__init__(totals, weight, settings)
        self._unit = 10**settings.places

    def _integers(self, start: int, stop: int) -> Any:
        """As `divide` rounds: halves away from zero."""
        settings = self._settings
        divisor = self._weight * 10 ** (settings.decimals - settings.places)  # which is even
        sums = self._sums(start, stop, divisor // 2)
        if settings.low < 0:
            sums -= sums < divisor // 2
        sums //= divisor
        return sums

    def _render(self, integers: list[int]) -> str:
        return render(integers, self._settings.places)


def _stretch_of(reading: Any, start: int, stop: int) -> Any:
    """A reading is a list, or an `array` that need not be copied."""
    if isinstance(reading, list):
        return np.array(reading[start:stop], np.int64)
    return np.frombuffer(reading, reading.typecode)[start:stop]
