"""Readings as people hold them: arrays and tensors of any shape, and lists and dicts of those.

`walk` lays one out in flat rows, and gives its *form*, which holds no number of the reading and
can put a result into the same shape. Neither numpy nor torch is imported for that.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from math import prod
from typing import Any

from hushmean.errors import InputError

from .objects import is_sequence

_DEEPEST = 32
_PLAIN = {float, int, str}


class Form:
    def __init__(self, size: int, fill: Callable[[Any], Any]) -> None:
        self.size = size
        self.fill = fill  # from a flat numpy array


def walk(reading: Any, rows: list[Sequence[Any]], depth: int = 0) -> Form:
    """A dict goes in the order of its keys' text, so sites need not have filled theirs alike."""
    if depth > _DEEPEST:
        raise InputError("is nested too deeply")
    if type(reading) in (list, tuple):
        return _sequence(reading, type(reading), rows, depth)
    if hasattr(reading, "detach") and hasattr(reading, "new_empty"):
        return _tensor(reading, rows)
    if hasattr(reading, "__array__") and hasattr(reading, "shape"):
        return _array(reading, rows)
    if isinstance(reading, float | int | str):
        return _number(reading, rows)
    if isinstance(reading, Iterator):
        raise InputError(f"is an iterator ({type(reading).__name__}); pass a list of its numbers")
    if isinstance(reading, Mapping):
        keys = sorted(reading, key=str)
        parts = [walk(reading[key], rows, depth + 1) for key in keys]
        return _nest(partial(_as_dict, list(reading), keys), parts)
    if isinstance(reading, set | frozenset):
        raise InputError("is of type set, which has no order; pass a list")
    if not _has_items(reading):
        return _number(reading, rows)
    return _sequence(list(reading), tuple if isinstance(reading, tuple) else list, rows, depth)


def _number(reading: Any, rows: list[Sequence[Any]]) -> Form:
    rows.append([reading])
    return Form(1, _as_float)


def _sequence(items: Sequence[Any], kind: type, rows: list[Sequence[Any]], depth: int) -> Form:
    kinds = set(map(type, items)) - _PLAIN
    may_nest = kinds and any(hasattr(each, "__len__") for each in kinds)
    if not (may_nest and any(map(_is_layer, items))):  # at once, for a long list of numbers
        rows.append(items)
        return Form(len(items), partial(_as_floats, kind))
    return _nest(kind, [walk(item, rows, depth + 1) for item in items])


def _has_items(reading: Any) -> bool:
    return is_sequence(reading) and not isinstance(reading, str)


def _is_layer(item: Any) -> bool:
    return isinstance(item, dict) or hasattr(item, "detach") or _has_items(item)


def _array(reading: Any, rows: list[Sequence[Any]]) -> Form:
    if hasattr(reading, "filled") and reading.mask.any():
        raise InputError("is a masked array that lacks some numbers")
    array = reading.__array__()
    rows.append(array.reshape(-1))
    kind = array.dtype if array.dtype.kind == "f" else "float64"
    return Form(array.size, partial(_as_array, array.shape, kind))


def _tensor(tensor: Any, rows: list[Sequence[Any]]) -> Form:
    tensor = tensor.detach()
    flat = tensor.cpu().reshape(-1)
    is_float = tensor.is_floating_point()
    rows.append((flat.float() if is_float and tensor.element_size() < 4 else flat).numpy())
    model = tensor.new_empty(0) if is_float else tensor.new_empty(0).double()
    return Form(prod(tensor.shape), partial(_as_tensor, tuple(tensor.shape), model))


def _nest(join: Callable[[list[Any]], Any], parts: list[Form]) -> Form:
    return Form(sum(part.size for part in parts), partial(_as_nest, join, parts))


def _as_nest(join: Callable[[list[Any]], Any], parts: list[Form], floats: Any) -> Any:
    filled, at = [], 0
    for part in parts:
        filled.append(part.fill(floats[at : at + part.size]))
        at += part.size
    return join(filled)


def _as_dict(order: list[Any], keys: list[Any], layers: list[Any]) -> dict[Any, Any]:
    return dict.fromkeys(order) | dict(zip(keys, layers))


def _as_float(floats: Any) -> float:
    return float(floats[0])


def _as_floats(kind: type, floats: Any) -> Any:
    return kind(floats.tolist())


def _as_array(shape: tuple[int, ...], kind: Any, floats: Any) -> Any:
    return floats.reshape(shape).astype(kind, copy=False)


def _as_tensor(shape: tuple[int, ...], model: Any, floats: Any) -> Any:
    return model.new_tensor(floats).reshape(shape)
