"""A reading's one way down, from the caller's object to the fleet's integers.

It becomes as many items as the fleet's length, each item decimal text, and that an integer within
the range. No message quotes it.
"""

from hushmean.errors import InputError
from hushmean.numbers import fixed
from hushmean.runtime import MICROPYTHON

from .objects import is_sequence, spell

TYPE_CHECKING = False
if TYPE_CHECKING or not MICROPYTHON:
    from .cpython_arrays import plain_step as plain_step
    from .cpython_arrays import short_cut
    from .cpython_encodings import saved_reading as saved_reading
else:  # no numpy, and `flash` writes the value in plain ASCII
    plain_step, short_cut, saved_reading = lambda step: step, lambda *_: None, bytes.decode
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
        if getattr(reading, "ndim", 1) > 1:
            raise InputError("has %d dimensions; flatten it" % reading.ndim)
        is_vector = is_sequence(reading) and (settings.vector or from_program)
        if scaled := short_cut(reading, settings, is_vector):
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
