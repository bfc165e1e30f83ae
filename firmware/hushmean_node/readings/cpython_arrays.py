"""On CPython, what programs that use numpy and its kin pass for a step or a reading."""

import operator
from collections.abc import Iterator, Mapping, ValuesView
from typing import Any

from hushmean.errors import InputError


def plain_step(step: Any) -> Any:
    """An integer of any type as an `int`, and all else as it is."""
    try:
        return step if "bool" in str(getattr(step, "dtype", type(step))) else operator.index(step)
    except TypeError:
        return step


def check_flat(reading: Any) -> None:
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
