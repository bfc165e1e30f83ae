"""Rows of numbers, each of `width` bytes, and their means as text."""

from ..numbers import fixed
from ..numbers.integers import divide

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable


def pack(numbers: "list[int]", width: int) -> bytes:
    return b"".join([number.to_bytes(width, "big") for number in numbers])


def unpack(row: bytes, width: int) -> "Iterable[int]":
    return (int.from_bytes(row[at : at + width], "big") for at in range(0, len(row), width))


def render_means(
    totals: "Iterable[int]", offset: int, divisor: int, places: int
) -> "Iterable[str]":
    for total in totals:
        yield fixed.render(divide(total + offset, divisor), places)
