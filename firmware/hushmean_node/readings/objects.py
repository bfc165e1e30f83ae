"""Numbers of any type as decimal text, and sequences of them."""

from hushmean.errors import InputError
from hushmean.numbers import fixed
from hushmean.numbers.integers import divide

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from hushmean.settings import Settings


def is_sequence(reading: "Any") -> bool:
    try:
        len(reading)
    except TypeError:
        return False
    return not isinstance(reading, (bytes, bytearray, dict, set))


def spell(item: "Any", settings: "Settings") -> str:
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
