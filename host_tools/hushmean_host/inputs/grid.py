"""Rows of text: what every format is read into, before any cell has a meaning."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from ..disk.text import tidy
from ..messages.errors import InputError

MAX_ROWS = 100_000
MAX_COLUMNS = 16_384
MAX_CELLS = 5_000_000
MAX_DEPTH = 32  # of nested brackets or elements
SPACES = " "  # as a delimiter: any run of white space
NOT_UTF8 = "is not UTF-8; save it so, or name its code page, as in --encoding cp1252"

# What starts a comment. A spreadsheet's #N/A or #REF! is a cell that went wrong.
COMMENT = re.compile(r"(?!#N/A|#[A-Z/0]+[!?])(#|%|//)+\s*")
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d{1,3})?")

Note = Callable[[str], None]  # tells the user what was skipped or assumed


@dataclass(frozen=True)
class Dialect:
    """What the user may say where a file does not."""

    encoding: str | None = None
    decimal: str | None = None  # "point" or "comma"
    node_column: str | None = None
    edge_columns: tuple[str, str] | None = None


class Exact(str):
    """A number from a format that knows only one way to write it."""


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    @property
    def width(self) -> int:
        return next((i for i in range(len(self.cells), 0, -1) if self.cells[i - 1]), 0)

    @property
    def commented(self) -> bool:
        return bool(COMMENT.match(self.cell(0)))


class Entry(Row):
    """A row from a format that has taken its comments out itself."""

    @property
    def commented(self) -> bool:
        return False


@dataclass(eq=False)
class Grid:
    place: str  # for messages: the file, and the part of it
    name: str  # of a sheet, or a file's stem
    rows: list[Row]  # none is empty
    unit: str = "line"  # what `Row.line` counts
    delimiter: str | None = None  # None where the format itself keeps cells apart
    value_column: str = "value"
    cautions: list[str] = field(default_factory=list)  # to be noted if the grid is used
    ids_of: Grid | None = field(default=None, repr=False)  # edges that cite these nodes' `id`

    @property
    def given_header(self) -> Row | None:
        """One that the format supplies, and that stands on no line."""
        return self.rows[0] if self.rows and not self.rows[0].line else None

    def at(self, row: Row | None, message: str) -> str:
        where = f", {self.unit} {row.line}" if row and row.line else ""
        return f"{self.place}{where}: {message}"

    def error(self, row: Row | None, message: str) -> InputError:
        return InputError(self.at(row, message))


def fold(text: str) -> str:
    return tidy(text).casefold()


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.replace(",", ".").replace("\u2212", "-")))


def has_digit(cell: str) -> bool:
    """Then it may be a private value, which no message quotes."""
    return any(map(str.isdigit, cell))


def typed(value: object) -> str:
    """A cell from a format whose numbers always have a decimal point."""
    text = "" if value is None else tidy(str(value))
    return Exact(text) if _NUMBER.fullmatch(text) else text


def bounded(place: str, rows: Iterable[Row]) -> list[Row]:
    """The rows that are not empty."""
    kept, width = [], 0
    for row in rows:
        if any(row.cells):
            kept.append(row)
            width = max(width, len(row.cells))
        if len(kept) > MAX_ROWS or width > MAX_COLUMNS or len(kept) * width > MAX_CELLS:
            raise InputError(
                f"{place}: is larger than the limit of {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns "
                f"or {MAX_CELLS:,} cells"
            )
    return kept


Record = tuple[int, Mapping[str, object]]  # a line, and the attributes that it gives


def from_records(place: str, name: str, records: list[Record], unit: str = "line") -> Grid:
    """One column for each attribute that any record has."""
    header = list(dict.fromkeys(key for _, record in records for key in record))
    rows = (Entry(line, [typed(record.get(key)) for key in header]) for line, record in records)
    return Grid(place, name, [Row(0, [tidy(key) for key in header]), *bounded(place, rows)], unit)


def from_graph(
    place: str, nodes: list[Record], edges: list[Record], unit: str = "line"
) -> list[Grid]:
    """Nodes have an `id`, which edges cite as `source` and `target`.

    Edges also get their ends' labels, since another file may know the nodes by those.
    """
    labels = {typed(node.get("id")): node.get("label") for _, node in nodes}
    if any(labels.values()):
        ends = ("source", "target")
        edges = [
            (line, {**edge, **{f"{end}_label": labels.get(typed(edge.get(end))) for end in ends}})
            for line, edge in edges
        ]
    node_grid = from_records(place, "nodes", nodes, unit)
    edge_grid = from_records(place, "edges", edges, unit)
    edge_grid.ids_of = node_grid
    return [grid for grid in (node_grid, edge_grid) if len(grid.rows) > 1]
