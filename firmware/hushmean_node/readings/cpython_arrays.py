"""On CPython, the readings and steps of programs that use numpy and its kin."""

import operator
from collections.abc import Iterator, Mapping, ValuesView
from typing import Any

from hushmean.errors import InputError
from hushmean.settings import Settings

_EXACT_BELOW = 1 << 50  # a product this small is within an eighth of a unit of the true one


def plain_step(step: Any) -> Any:
    """An integer of any type as an `int`, and all else as it is."""
    try:
        return step if "bool" in str(getattr(step, "dtype", type(step))) else operator.index(step)
    except TypeError:
        return step


def short_cut(reading: Any, settings: Settings, is_vector: bool) -> list[int] | None:
    _check_flat(reading)
    return _scale_floats(reading, settings) if is_vector else None


def _scale_floats(reading: Any, settings: Settings) -> list[int] | None:
    """For long vectors. None if anything is unusual: the way through text takes it."""
    items = reading.tolist() if str(getattr(reading, "dtype", "")) == "float64" else reading
    if len(items) != settings.length or max(settings.high, -settings.low) > _EXACT_BELOW:
        return None
    if len(items) == 1 or set(map(type, items)) != {float}:
        return None
    scale = 10.0**settings.decimals
    try:
        values = [round(item * scale) for item in items]
    except (ValueError, OverflowError):  # NaN, infinity
        return None
    return values if settings.low <= min(values) and max(values) <= settings.high else None


def _check_flat(reading: Any) -> None:
    kind = type(reading).__name__
    if isinstance(reading, Iterator):
        raise InputError(f"is an iterator ({kind}); pass a list of its numbers")
    items = reading.values() if isinstance(reading, Mapping) else reading
    if isinstance(items, list | tuple | ValuesView) and _has_arrays(items):
        raise InputError(
            f"is a {kind} of arrays, like a model's layers; join them into one flat vector, as "
            "numpy.concatenate([numpy.ravel(layer) for layer in layers]) does"
        )


def _has_arrays(items: Any) -> bool:
    if not any(hasattr(kind, "__len__") for kind in set(map(type, items))):
        return False  # at once, for a long list of numbers
    return any(isinstance(item, list | tuple) or getattr(item, "ndim", 0) for item in items)
