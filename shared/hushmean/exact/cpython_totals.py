"""A long result as an array of totals, each of which lacks the same `offset`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..question.cpython_numbers import Numbers
from ..settings import Settings
from .cpython_rows import render

_STRETCH = 1 << 14  # elements, which stay in the cache from one operation to the next


class Totals(Numbers):
    """With all their digits."""

    def __init__(self, totals: Any, offset: int, settings: Settings) -> None:
        self._totals, self._offset, self._settings = totals, offset, settings
        self._places = settings.decimals

    def floats(self) -> Any:
        floats, unit = np.empty(len(self._totals)), float(10**self._places)
        for at in range(0, len(floats), _STRETCH):
            np.divide(self._integers(at, at + _STRETCH), unit, floats[at : at + _STRETCH])
        return floats

    def stretches(self, stop: int | None = None) -> Iterator[str]:
        stop = min(stop or len(self._totals), len(self._totals))
        for at in range(0, stop, _STRETCH):
            yield self._render(self._integers(at, min(stop, at + _STRETCH)).tolist())

    def _integers(self, start: int, stop: int) -> Any:
        integers = self._totals[start:stop].astype(np.int64)
        integers += self._offset
        return integers

    def _render(self, integers: list[int]) -> str:
        return " ".join(map(self._settings.render, integers))


class Printed(Totals):
    """With the tolerance's decimals."""

    def __init__(self, totals: Any, offset: int, settings: Settings) -> None:
        super().__init__(totals, offset, settings)
        self._places = settings.places

    def _render(self, integers: list[int]) -> str:
        return render(integers, self._places)


class Rounded(Printed):
    """Over `weight`. As `divide` rounds: halves away from zero."""

    def __init__(self, totals: Any, offset: int, weight: int, settings: Settings) -> None:
        self._half = weight * 10 ** (settings.decimals - settings.places) // 2  # of an even number
        super().__init__(totals, offset + self._half, settings)

    def _integers(self, start: int, stop: int) -> Any:
        integers = super()._integers(start, stop)
        if self._offset < self._half:  # so some may be negative
            integers -= integers < self._half
        integers //= 2 * self._half
        return integers
