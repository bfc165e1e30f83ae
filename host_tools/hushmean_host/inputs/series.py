"""Time series, which hold many values for each node."""

from __future__ import annotations

from collections.abc import Sequence, Set
from itertools import accumulate, takewhile

from . import headers
from .grid import Grid, Note, Row, fold, has_digit, is_number
from .names import key
from .table import HEADER_WITHIN, Table, body_of

_LINE = "the reading in line "


def refuse_long(table: Table, column: str) -> None:
    """A row for each node and time."""
    seen: dict[str, Row] = {}
    for row, name in zip(table.rows, table.cells(column), strict=True):
        first = seen.setdefault(name.casefold(), row)
        for index, title in enumerate(table.columns if first is not row else ()):
            timed = title in headers.TIMES or headers.is_time(row.cell(index))
            if timed and row.cell(index) != first.cell(index):
                raise table.error(
                    row,
                    "is a time series, with a row for each node and time; "
                    "keep the rows of one time only",
                )


def turn_wide(grid: Grid, times: Sequence[str], mentioned: Set[str], note: Note) -> Grid | None:
    """A row for each time and a column for each node, turned so that each time is a column.

    With no `times` all are kept, and called by their lines, since a clock may repeat an hour.
    """
    heads, rows = _split(body_of(grid))
    if not rows or not _is_timed(heads, rows, times or [grid.value_column]):
        return None
    lead = 1  # a date and an hour may have a column each
    while headers.is_time(rows[0].cell(lead)) or _is_clock(heads[0].cell(lead), mentioned):
        lead += 1
    names = _names(heads, lead, mentioned)
    if len(names) < 2 or not any(map(is_number, rows[0].cells[lead:])):
        return None
    if {"value", *headers.NAMES} & {headers.squeeze(fold(name)) for name in names}:
        return None
    if mentioned and 2 * sum(key(name) in mentioned for name in names) < len(names):
        return None

    chosen = [_row_at(grid, rows, lead, time) for time in times] or rows
    times = times or [f"{_LINE}{row.line}" for row in rows]
    for row in chosen:
        if row.width > lead + len(names):
            raise grid.error(row, "has more cells than the header")
    if len(heads) > 1:
        note(
            grid.at(heads[0], f"starts {len(heads)} rows of headers; the first node is {names[0]}")
        )
    if not mentioned:
        note(
            grid.at(None, f"is read as a time series, with a node in each of {len(names)} columns")
        )
    turned = [
        Row(index + 1, [name, *(row.cell(index) for row in chosen)])
        for index, name in enumerate(names, lead)
    ]
    return Grid(
        grid.place, grid.name, [Row(0, ["node", *times]), *turned], "column", grid.delimiter
    )


def times_in(table: Table) -> list[str]:
    """The columns that are times, unless one holds the values."""
    if table.has(table.grid.value_column):
        return []
    return [name for name in table.columns if headers.is_time(name) or name.startswith(_LINE)]


def _split(body: list[Row]) -> tuple[list[Row], list[Row]]:
    """The rows of headers, without a title such as `Plant,North`, and those of readings."""
    below = takewhile(_is_head, body[1:HEADER_WITHIN])
    count = 1 + len(list(below))
    if count >= len(body):  # times in words
        count = 1
    width = max((row.width for row in body[:count]), default=0)
    return [row for row in body[:count] if row.width == width or not row.cell(0)], body[count:]


def _is_head(row: Row) -> bool:
    stamped = headers.is_time(row.cell(0)) or any(map(is_number, row.cells))
    return not (stamped and has_digit(row.cell(0)))


def _is_timed(heads: list[Row], rows: list[Row], times: Sequence[str]) -> bool:
    if headers.is_time(heads[0].cell(0)):
        return False
    titles = [heads[0], *(head for head in heads if not any(map(is_number, head.cells)))]
    if any(fold(title.cell(0)) in headers.TIMES for title in titles):
        return True
    named = set(map(fold, times))
    if any(fold(cell) in named for title in titles for cell in title.cells):
        return False
    if 2 * sum(headers.is_time(row.cell(0)) for row in rows) > len(rows):
        return True
    # However a time is written, the user may name it. A short number is a column's place.
    stamps = (fold(row.cell(0)) for row in rows)
    return any(stamp in named and has_digit(stamp) and len(stamp) > 3 for stamp in stamps)


def _is_clock(title: str, mentioned: Set[str]) -> bool:
    return len(title) > 1 and fold(title) in headers.TIMES and key(title) not in mentioned


def _names(heads: list[Row], lead: int, mentioned: Set[str]) -> list[str]:
    """The row that the edges name, or else as many from the top as tell the columns apart."""
    width = max(head.width for head in heads)
    levels = [[head.cell(index) for index in range(lead, width)] for head in heads]
    for level in levels:
        if mentioned and all(cell and key(cell) in mentioned for cell in level):
            return level
    # Names are public, and a lower row of numbers may not be.
    levels[1:] = [level for level in levels[1:] if any(level) and not any(map(is_number, level))]
    names = [""] * (width - lead)
    for level in levels:
        cells = level if level is levels[-1] else list(accumulate(level, _spanning))
        names = [f"{name} {cell}".strip() for name, cell in zip(names, cells, strict=True)]
        if len(set(map(fold, names)) - {""}) == len(names):
            break
    return names


def _spanning(left: str, cell: str) -> str:
    """Of merged cells, only the first is saved."""
    return cell or left


def _row_at(grid: Grid, rows: list[Row], lead: int, time: str) -> Row:
    stamps = [" ".join(row.cells[:lead]) for row in rows]
    for spelling in (fold, headers.meaning):
        wanted = spelling(time)
        found = [row for row, at in zip(rows, stamps, strict=True) if spelling(at) == wanted]
        if len(found) == 1:
            return found[0]
    example = stamps[0] if headers.is_time(stamps[0]) else "TIME"
    raise grid.error(
        None,
        "is a time series, with a column for each node; choose a row by a time that "
        f'stands once, as in --column "{example}"',
    )
