"""A long reading as an `array` of integers, with no Python object for an element."""

from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np

from hushmean.settings import Settings

from .objects import scale

_STRETCH = 1 << 14  # elements, which stay in the cache from one operation to the next


def scale_rows(rows: list[Sequence[Any]], settings: Settings, doubt: float) -> "array[int]":
    """A float of any width counts as the float64 that it equals."""
    widest = max(settings.high, -settings.low, settings.max_weight)
    values = array("i" if widest < 1 << 31 else "q", [0]) * settings.length
    out, at = np.frombuffer(values, values.typecode), 0
    stretches = (row[k : k + _STRETCH] for row in rows for k in range(0, len(row), _STRETCH))
    with np.errstate(all="ignore"):
        for items in stretches:
            stretch = out[at : at + len(items)]
            if not _scale_floats(items, stretch, settings, doubt):
                stretch[:] = scale(items, settings, at)
            at += len(items)
    return values


def _scale_floats(items: Any, out: Any, settings: Settings, doubt: float) -> bool:
    """False if anything is unusual: the way through text takes it, or names the fault."""
    floats, unit = np.asarray(items), float(10**settings.decimals)
    if floats.dtype.kind not in "fiub":
        return False
    products = np.multiply(floats, unit, dtype=np.float64)
    nearest = np.rint(products)
    products -= nearest
    if max(products.max(), -products.min()) > doubt:
        doubtful = np.flatnonzero(np.abs(products) > doubt)
        nearest[doubtful] = _settled(floats[doubtful].astype(np.float64), unit)
    out[:] = nearest
    return bool(settings.low <= nearest.min() and nearest.max() <= settings.high)  # no NaN is


def _settled(floats: Any, unit: float) -> Any:
    """As its text would round: that reaches a half just if the float reaches the half's float."""
    magnitudes = np.abs(floats)
    below = np.floor(magnitudes * unit)
    return np.copysign(below + (magnitudes >= (below + 0.5) / unit), floats)
