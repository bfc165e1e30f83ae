"""On CPython, a step may be one of numpy's integers."""

import operator
from typing import Any


def plain_step(step: Any) -> Any:
    """An integer of any type as an `int`, and all else as it is."""
    try:
        return step if "bool" in str(getattr(step, "dtype", type(step))) else operator.index(step)
    except TypeError:
        return step
