"""Rows of numbers, each of `width` bytes, and their means as text."""

from ..errors import Violation
from ..numbers import fixed
from ..numbers.integers import divide

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable


def heights(reading: "list[int]", start: int, stop: int, low: int, weight: int) -> "Iterable[int]":
    return ((reading[at] - low) * weight for at in range(start, stop))


def pack(numbers: "Iterable[int]", width: int) -> bytes:
    row = bytearray()  # `join` would first hold each number's bytes, in 64 of the heap
    for number in numbers:
        row.extend(number.to_bytes(width, "big"))
    return bytes(row)


def unpack(row: bytes, width: int, highest: int) -> "Iterable[int]":
    for at in range(0, len(row), width):
        number = int.from_bytes(row[at : at + width], "big")
        if number > highest:
            raise Violation("result-out-of-range")
        yield number


def render_means(
    totals: "Iterable[int]", offset: int, divisor: int, places: int
) -> "Iterable[str]":
    for total in totals:
        yield fixed.render(divide(total + offset, divisor), places)
