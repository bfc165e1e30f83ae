"""A long result as an array of integers."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..errors import Violation
from ..question.cpython_numbers import Numbers
from ..settings import Settings
from .cpython_rows import render

_STRETCH = 1 << 14  # elements, which stay in the cache from one operation to the next


class Printed(Numbers):
    """Each counts the tolerance's last decimal."""

    def __init__(self, row: Any, settings: Settings) -> None:
        self._row, self._settings, self._places = row, settings, settings.places

    def floats(self) -> Any:
        floats, unit = np.empty(len(self._row)), float(10**self._places)
        for at in range(0, len(floats), _STRETCH):
            np.divide(self.integers(at, at + _STRETCH), unit, floats[at : at + _STRETCH])
        return floats

    def stretches(self, stop: int | None = None) -> Iterator[str]:
        stop = min(stop or len(self._row), len(self._row))
        for at in range(0, stop, _STRETCH):
            yield self._render(self.integers(at, min(stop, at + _STRETCH)).tolist())

    def integers(self, start: int, stop: int) -> Any:
        return self._row[start:stop]

    def _render(self, integers: list[int]) -> str:
        return render(integers, self._places)


class Totals(Printed):
    """With all their digits. Each lacks the same `offset`."""

    def __init__(self, totals: Any, offset: int, settings: Settings) -> None:
        super().__init__(totals, settings)
        self._offset, self._places = offset, settings.decimals

    def integers(self, start: int, stop: int) -> Any:
        return _plus(self._row[start:stop], self._offset)

    def _render(self, integers: list[int]) -> str:
        return " ".join(map(self._settings.render, integers))


class Rounded(Printed):
    """Such totals over `weight`. As `divide` rounds: halves away from zero."""

    def __init__(self, totals: Any, offset: int, weight: int, settings: Settings) -> None:
        super().__init__(totals, settings)
        self._offset = offset
        self._half = weight * 10 ** (settings.decimals - settings.places) // 2  # of an even number

    def integers(self, start: int, stop: int) -> Any:
        integers = _plus(self._row[start:stop], self._offset + self._half)
        if self._offset < 0:  # so some may be negative
            integers -= integers < self._half
        integers //= 2 * self._half
        return integers


class Narrow:
    """How numbers that the root has rounded come down: in the narrowest lane that holds them."""

    def __init__(self, lowest: int, highest: int, settings: Settings) -> None:
        self._lowest, self._highest, self._settings = lowest, highest, settings
        bits = max(highest, -lowest).bit_length() + 1
        self.width = min(size for size in (1, 2, 4, 8) if 8 * size >= bits)
        self._lane = np.dtype(f"<i{self.width}")

    def write(self, integers: Any) -> Any:
        return integers.astype(self._lane).data.cast("B")

    def read(self, known: bytes) -> Printed:
        integers = np.frombuffer(known, self._lane, self._settings.length)
        if int(integers.min()) < self._lowest or int(integers.max()) > self._highest:
            raise Violation("result-out-of-range")
        return Printed(integers, self._settings)


def _plus(totals: Any, offset: int) -> Any:
    integers = totals.astype(np.int64)
    integers += offset
    return integers
