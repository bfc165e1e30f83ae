"""On CPython, the readings and steps of programs that use numpy and its kin."""

import operator
from collections.abc import Callable, Sequence
from itertools import compress, count, repeat
from typing import Any

from hushmean.settings import Settings

from .cpython_layers import walk
from .objects import scale

_EXACT_BELOW = 10**14  # units; a float's product with the unit is then off by under 0.04
_ERROR = 4e-16  # of such a product, over its size: more than two roundings make


def plain_step(step: Any) -> Any:
    """An integer of any type as an `int`, and all else as it is."""
    try:
        return step if "bool" in str(getattr(step, "dtype", type(step))) else operator.index(step)
    except TypeError:
        return step


def form_of(reading: Any, settings: Settings) -> Callable[[Any], Any] | None:
    """What puts a result's floats into the reading's form."""
    if settings.mode == "histogram" or (isinstance(reading, str) and settings.length > 1):
        return None
    return walk(reading, []).fill


def scale_layers(reading: Any, settings: Settings) -> Any:
    """A list of integers, or for a stream an `array` of them."""
    rows: list[Sequence[Any]] = []
    settings.check_length(walk(reading, rows).size)
    reach = max(settings.high, -settings.low) + 1
    is_small = reach <= _EXACT_BELOW and settings.decimals <= 22
    doubt = 0.5 - _ERROR * reach if is_small else 0  # a product that misses by more is near a half
    if settings.stream and is_small:
        from .cpython_vectors import scale_rows

        return scale_rows(rows, settings, doubt)
    values: list[int] = []
    for row in rows:
        scaled = is_small and _scale_floats(row, settings, doubt)
        values += scaled or scale(row, settings, len(values))
    return values


def _scale_floats(row: Any, settings: Settings, doubt: float) -> list[int] | None:
    """None if anything is unusual: the way through text takes it."""
    items = row.tolist() if getattr(row, "dtype", None) == "float64" else row
    if set(map(type, items)) != {float}:
        return None
    unit = float(10**settings.decimals)
    products = list(map(operator.mul, items, repeat(unit)))
    try:
        values = list(map(float.__round__, products))
    except (ValueError, OverflowError):  # NaN, infinity
        return None
    misses = map(abs, map(operator.sub, products, values))
    for at in compress(count(), map(operator.gt, misses, repeat(doubt))):
        below = int(abs(products[at]))  # cpython_vectors.py says how a near half is settled
        magnitude = below + (abs(items[at]) >= (below + 0.5) / unit)
        values[at] = -magnitude if items[at] < 0 else magnitude
    return values if settings.low <= min(values) and max(values) <= settings.high else None
