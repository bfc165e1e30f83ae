"""rows.py on CPython, where a call for each number of a vector would cost more than all else."""

import struct
from collections.abc import Iterable, Iterator
from itertools import repeat
from operator import mul, sub, truediv

from ..errors import Violation
from ..question.cpython_numbers import BEGINNING, Numbers
from . import rows

WORD = 8  # bytes; wider elements take the portable way
_FEW = 8  # so do fewer than these, for which that is quicker


def heights(reading: list[int], start: int, stop: int, low: int, weight: int) -> Iterable[int]:
    above = map(sub, reading[start:stop], repeat(low))
    return above if weight == 1 else map(mul, above, repeat(weight))


def pack(numbers: Iterable[int], width: int) -> bytes:
    numbers = list(numbers)
    if width > WORD or len(numbers) < _FEW:
        return rows.pack(numbers, width)
    words, row = struct.pack(f">{len(numbers)}Q", *numbers), bytearray(len(numbers) * width)
    for at in range(width):
        row[at::width] = words[WORD - width + at :: WORD]
    return bytes(row)


def unpack(row: bytes, width: int, highest: int) -> Iterable[int]:
    if width > WORD or len(row) < _FEW * width:
        return rows.unpack(row, width, highest)
    words = bytearray(len(row) // width * WORD)
    for at in range(width):
        words[WORD - width + at :: WORD] = row[at::width]
    numbers = struct.unpack(f">{len(words) // WORD}Q", words)
    if max(numbers) > highest:
        raise Violation("result-out-of-range")
    return numbers


class Means(Numbers):
    def __init__(self, totals: Iterable[int], offset: int, divisor: int, places: int) -> None:
        self._totals, self._offset, self._divisor = list(totals), offset, divisor
        self._places = places

    def is_long(self) -> bool:
        return len(self._totals) > BEGINNING

    def floats(self) -> list[float]:
        return list(map(truediv, self._rounded(None), repeat(10**self._places)))

    def stretches(self, stop: int | None = None) -> Iterator[str]:
        yield render(self._rounded(stop), self._places)

    def _rounded(self, stop: int | None) -> list[int]:
        """As `divide` rounds: halves away from zero."""
        zero, divisor = -self._offset, self._divisor
        up, down = divisor // 2 - zero, (divisor - 1) // 2 - zero
        return [
            (total + (down if total < zero else up)) // divisor for total in self._totals[:stop]
        ]


def render_means(totals: Iterable[int], offset: int, divisor: int, places: int) -> Iterable[str]:
    """A long row's are left as `Numbers`."""
    means = Means(totals, offset, divisor, places)
    return means if means.is_long() else means.stretches()


def render(means: list[int], places: int) -> str:
    if not places:
        return " ".join(map(str, means))
    digits = [str(mean).zfill(places + 1 + (mean < 0)) for mean in means]
    return " ".join([f"{each[:-places]}.{each[-places:]}" for each in digits])
