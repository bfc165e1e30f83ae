"""A reading's one way down, from the caller's object to the fleet's integers.

It becomes as many items as the fleet's length, each item decimal text, and that an integer within
the range. No message quotes it.
"""

from hushmean.errors import InputError
from hushmean.numbers import fixed
from hushmean.runtime import MICROPYTHON

if not MICROPYTHON:
    from .cpython_arrays import check_flat, scale_floats

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from hushmean.settings import Settings

    Reading = Any  # a number of any type, decimal text, or a sequence or array of them
    Read = Callable[[], Reading]


def parse_reading(
    reading: "Reading", settings: "Settings", from_program: bool = False
) -> "list[int]":
    """A sensor's sequence counts only in a fleet of vectors: it is likelier two quantities."""
    if not isinstance(reading, str):
        from .objects import is_sequence, spell

        if getattr(reading, "ndim", 1) > 1:
            raise InputError("has %d dimensions; flatten it" % reading.ndim)
        is_vector = is_sequence(reading) and (settings.vector or from_program)
        if not MICROPYTHON:
            check_flat(reading)
            if is_vector and (scaled := scale_floats(reading, settings)):
                return scaled
        if not is_vector:
            reading = spell(reading, settings)
    if not isinstance(reading, str):
        length, items = len(reading), reading
    elif settings.length > 1:
        length, items = sum(1 for _ in fixed.words(reading)), fixed.words(reading)
    else:
        length, items = 1, [reading]
    if length != settings.length:
        raise InputError("has length %d, and the fleet's is %d" % (length, settings.length))
    values: list[int] = []
    try:
        for item in items:
            text = item if isinstance(item, str) else spell(item, settings)
            values.append(settings.parse_value(text))
    except InputError as error:
        raise InputError("at index %d %s" % (len(values), error)) if length > 1 else error
    return values
