"""CSV files that a spreadsheet opens safely."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

_RUNNABLE = tuple("=+-@\t\r")


class Digits(str):
    """A number that must keep all its digits, and its sign."""


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """With a byte-order mark for Excel, and no cell that a spreadsheet would run."""

    def inert(cell: object) -> object:
        is_text = isinstance(cell, str) and not isinstance(cell, Digits)
        return f"'{cell}" if is_text and str(cell).startswith(_RUNNABLE) else cell

    with path.open("w", newline="", encoding="utf-8-sig") as file:
        writer = csv.writer(file)
        writer.writerow(header)
        writer.writerows(map(inert, row) for row in rows)
