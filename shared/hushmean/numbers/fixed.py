"""Decimal text to scaled integers and back (section VII-A), with no float in between."""

from .. import const
from ..errors import InputError
from .integers import divide

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_STRETCH = const(200)
_MAX_LENGTH = const(80)
_MAX_EXPONENT = const(99)


def _digits(text: str) -> bool:
    return bool(text) and not text.strip("0123456789")


def _unsigned(text: str) -> str:
    return text[1:] if text[:1] in ("+", "-") else text


def split(text: str) -> "tuple[int, int]":
    """The exact (significand, places) of a decimal such as -12.5 or 3e-4, in fewest places."""
    text = text.strip().lower()
    parts = text.split("e")
    exponent = parts[1] if len(parts) == 2 else "0"
    whole, fraction = (_unsigned(parts[0]).split(".", 1) + [""])[:2]
    if len(parts) > 2 or not _digits(whole + fraction) or not _digits(_unsigned(exponent)):
        raise InputError("is not a decimal number")
    if len(text) > _MAX_LENGTH or abs(int(exponent, 10)) > _MAX_EXPONENT:
        raise InputError("has too many digits")
    significand, places = int(whole + fraction, 10), len(fraction) - int(exponent, 10)
    if places < 0:
        significand, places = significand * 10**-places, 0
    while places and significand % 10 == 0:
        significand, places = significand // 10, places - 1
    return -significand if text[0] == "-" else significand, places


def parse(text: str, places: int, exact: bool = False) -> int:
    """The number in units of 10^-places: equation 45. If `exact`, it may not need rounding."""
    whole, _, fraction = text.partition(".")
    if _digits(whole + fraction) and len(fraction) <= places and len(text) <= _MAX_LENGTH:
        return int(whole + fraction + "0" * (places - len(fraction)), 10)
    mantissa, _, exponent = text.strip().lower().partition("e-")
    if not exact and len(exponent) == 3 and _digits(exponent) and int(exponent, 10) > _MAX_EXPONENT:
        text = mantissa + "e-99"  # a float so small that no fleet tells it from zero
    significand, given = split(text)
    if exact and given > places:
        raise InputError("has more than %d decimals" % places)
    return divide(significand * 10**places, 10**given)


def render(value: int, places: int) -> str:
    """Units of 10^-places as decimal text with exactly that many decimals."""
    if not places:
        return str(value)
    digits = str(abs(value))
    if len(digits) <= places:
        digits = "0" * (places + 1 - len(digits)) + digits
    return ("-%s.%s" if value < 0 else "%s.%s") % (digits[:-places], digits[-places:])


def shortest(value: int, places: int) -> str:
    """The same, without zeros at the end of the decimals."""
    return render(value, places).rstrip("0").rstrip(".") if places else str(value)


def words(text: str) -> "Iterator[str]":
    """`text.split()`, a little at a time: on a board, a list of them costs 64 bytes each."""
    start = 0
    while start >= 0:
        stop = text.find(" ", start + _STRETCH)
        yield from text[start : stop if stop >= 0 else len(text)].split()
        start = stop
