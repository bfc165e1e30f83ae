"""A reading as a program or a sensor gives it, to the fleet's integers. No message quotes it."""

from hushmean.errors import InputError
from hushmean.numbers import fixed
from hushmean.numbers.integers import divide
from hushmean.runtime import MICROPYTHON

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from hushmean.settings import Settings


def parse(reading: "Any", settings: "Settings", from_program: bool) -> "list[int]":
    """A sensor's sequence counts only in a fleet of vectors: it is likelier two quantities."""
    if isinstance(reading, (bytes, bytearray)):
        return settings.parse_reading(_text(reading, settings))
    if getattr(reading, "ndim", 1) > 1:
        raise InputError("has %d dimensions; flatten it" % reading.ndim)
    is_vector = _is_sequence(reading) and (settings.vector or from_program)
    if not MICROPYTHON:
        from .cpython_arrays import check_flat
        from .cpython_floats import scale_floats

        check_flat(reading)
        if is_vector and (scaled := scale_floats(reading, settings)):
            return scaled
    if not is_vector:
        reading = [_text(reading, settings)]
    return settings.parse_reading(reading, lambda item: _text(item, settings))


def _is_sequence(reading: "Any") -> bool:
    try:
        len(reading)
    except TypeError:
        return False
    return not isinstance(reading, (dict, set))


def _text(item: "Any", settings: "Settings") -> str:
    if isinstance(item, (bytes, bytearray)):
        return "".join([chr(byte) for byte in item])
    if getattr(item, "denominator", 1) != 1:
        scaled = divide(item.numerator * 10**settings.decimals, item.denominator)
        return fixed.render(scaled, settings.decimals)
    text = str(item)
    if isinstance(item, str):
        return text
    if text.lower().lstrip("-") in ("nan", "inf", "infinity"):
        raise InputError("is a %s that is not finite" % type(item).__name__)
    if text in ("True", "False"):  # numpy's too
        return "1" if item else "0"
    if not text[-1:].isdigit():
        raise InputError("is of type %s, not a number" % type(item).__name__)
    return text
