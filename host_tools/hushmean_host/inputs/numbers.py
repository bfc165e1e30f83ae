"""A column of numbers as spreadsheets and people write them. Messages never quote one."""

from __future__ import annotations

import re
import unicodedata

from hushmean.numbers import fixed

from ..messages.errors import InputError
from .grid import SPACES, Exact, Note, Row
from .table import Table

# 1,234 and 1.234 could each be a fraction or a thousand and more.
_COULD_BE_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def read_numbers(table: Table, column: str, decimal: str | None, note: Note) -> list[str]:
    """The column as plain decimal text."""
    cells = [(row, _plain(table.text(row, column))) for row in table.rows]
    title = f"column {column}" if column.isdigit() else column
    if decimal:
        mark = "," if decimal == "comma" else "."
    else:
        texts = [(row, cell) for row, cell in cells if not isinstance(cell, Exact)]
        mark = _decimal_mark(table, title, texts, note)
        _note_doubts(table, column, title, mark, texts, note)
    numbers = []
    for row, cell in cells:
        try:
            numbers.append(_number(cell, "." if isinstance(cell, Exact) else mark))
        except InputError as error:
            raise table.error(row, f"{title} {error}") from None
    return numbers


def _plain(cell: str) -> str:
    if isinstance(cell, Exact):
        return cell
    if any(unicodedata.category(character) == "No" for character in cell):
        return cell  # normalising would turn ten squared into 102
    return unicodedata.normalize("NFKC", cell).replace("\u2212", "-").removeprefix("'")


def _number(cell: str, mark: str) -> str:
    if not cell:
        raise InputError("is empty; fill it in or remove the row")
    group = "[ '\u2019" + ("," if mark == "." else ".") + "]"
    if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}({group}\d{{3}})+(\{mark}\d*)?", cell):
        cell = re.sub(group, "", cell)
    if mark == "," and "." in cell:
        raise InputError("has a decimal point, but the column has commas")
    if mark == "." and "," in cell:
        raise InputError("has a decimal comma, but the column has points")
    try:
        fixed.split(cell.replace(mark, "."))
    except InputError as error:
        what = "is NaN or infinite" if re.search("nan|inf", cell.lower()) else error
        raise InputError(f"{what}; write it like 12.5") from None
    return cell.replace(mark, ".")


def _decimal_mark(table: Table, title: str, cells: list[tuple[Row, str]], note: Note) -> str:
    doubtful = assumed = None
    for row, cell in cells:
        marks: list[str] = re.findall("[.,]", cell)
        if _COULD_BE_GROUPED.fullmatch(cell):
            if marks == [","] or table.grid.delimiter in (";", None):
                doubtful = doubtful or row
            elif table.grid.delimiter not in (",", SPACES):
                assumed = assumed or row
        elif marks:  # a mark that repeats groups digits; otherwise the last is the decimal one
            return marks[-1] if marks.count(marks[-1]) == 1 else ".,".replace(marks[-1], "")
    if doubtful:
        raise table.error(
            doubtful,
            f"{title} could hold decimals or thousands; say which mark is the decimal one "
            "with --decimal comma or --decimal point",
        )
    if assumed:
        note(table.grid.at(assumed, f"{title} is read with a decimal point; if not, add --decimal"))
    return "."


def _note_doubts(
    table: Table, column: str, title: str, mark: str, cells: list[tuple[Row, str]], note: Note
) -> None:
    grouped = (row for row, cell in cells if _COULD_BE_GROUPED.fullmatch(cell) and mark not in cell)
    if row := next(grouped, None):
        note(table.grid.at(row, f"{title} is read as thousands, by the other rows' decimal mark"))
    # A bare decimal comma moves the fraction into the next column, and makes its row longer.
    if table.grid.delimiter == "," and table.header:
        shortest = min(len(row.cells) for row in (table.header, *table.rows))
        after = table.index(column) + 1
        for row, cell in cells:
            if (
                len(row.cells) > shortest
                and f"{cell.lstrip('+-')}{row.cell(after) or '.'}".isdigit()
            ):
                message = "is read as a whole number; if the next cell is its fraction, quote both"
                note(table.grid.at(row, f"{title} {message}"))
                break
