"""Arrays of natural numbers that outgrow a word. Each row holds one byte of all, the lowest first.

A word has room for a byte times anything below `ROOM`, so each operation is one pass down the rows.
"""

from __future__ import annotations

from typing import Any

import numpy as np

ROOM = 1 << 54


def read(data: bytes, width: int) -> Any:
    """From big-endian numbers of that many bytes."""
    return np.frombuffer(data, np.uint8).reshape(-1, width).T[::-1].astype(np.int64, "C")


def write(wide: Any) -> bytes:
    return bytes(wide[::-1].T.astype(np.uint8, "C").data)


def widen(numbers: Any, width: int) -> Any:
    wide = np.zeros((width, len(numbers)), np.int64)
    wide[0] = numbers
    return carried(wide)


def narrow(wide: Any) -> Any:
    """For numbers that fit a signed word."""
    return sum(row << 8 * at for at, row in enumerate(wide[:8]))


def carried(rows: Any) -> Any:
    """Turn a product or difference of rows into bytes again, in place.

    Raises OverflowError if a number is negative, or needs more rows.
    """
    carry = 0
    for row in rows:
        row += carry
        carry = row >> 8
        row &= 255
    if np.any(carry):
        raise OverflowError
    return rows


def divide(wide: Any, divisor: int) -> Any:
    """In place. Returns the remainders."""
    rest = 0
    for row in wide[::-1]:
        rest = (rest << 8) + row
        np.floor_divide(rest, divisor, row)
        rest -= row * divisor
    return rest
