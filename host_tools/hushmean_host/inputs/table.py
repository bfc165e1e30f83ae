"""A grid with named columns."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import islice

from ..disk.text import is_undecoded
from ..messages.errors import InputError, suggestion
from .grid import COMMENT, NOT_UTF8, SPACES, Grid, Note, Row, fold, is_number
from .headers import meaning, squeeze

HEADER_WITHIN = 30  # rows that are not comments
INDEX = "index"  # the name of a first column that has none, as pandas and R write it


def columns_of(header: Row) -> list[str]:
    columns = [cell.casefold() for cell in header.cells[: header.width]]
    if columns and columns[0] in ("", "unnamed: 0") and INDEX not in columns:
        columns[0] = INDEX
    return columns


def find_header(grid: Grid, accept: Callable[[list[str]], object]) -> Row | None:
    """The first row whose columns are accepted, or else such a comment above all the data."""
    if given := grid.given_header:
        return given if accept(columns_of(given)) else None
    plain = list(islice((row for row in grid.rows if not row.commented), HEADER_WITHIN + 1))
    for row, below in zip(plain[:HEADER_WITHIN], [*plain[1:], None], strict=False):
        # Between spaces, a title's words look like cells too.
        fits = grid.delimiter != SPACES or not below or row.width <= below.width
        if fits and accept(columns_of(row)):
            return row
    first = next((row for row in plain if any(map(is_number, row.cells))), None)
    for row in grid.rows:
        numbered = row.cells[0] == "#" and grid.delimiter != SPACES  # a column's name
        if row.commented and (numbered or not first or row.line < first.line):
            cells = [COMMENT.sub("", row.cells[0], count=1), *row.cells[1:]]
            bare = Row(row.line, cells[grid.delimiter == SPACES and not cells[0] :])
            fits = grid.delimiter != SPACES or not plain or bare.width == plain[-1].width
            if fits and accept(columns_of(bare)):
                return bare
    return None


def body_of(grid: Grid) -> list[Row]:
    """The rows without comments, and without a title of one cell."""
    if grid.given_header:
        return grid.rows
    rows = [row for row in grid.rows if not row.commented]
    start = next((i for i, row in enumerate(rows) if sum(map(bool, row.cells)) > 1), 0)
    return rows[start if start < HEADER_WITHIN else 0 :]


class Table:
    """A column is known by its name, or else by its place, counted from 1."""

    def __init__(self, grid: Grid, header: Row | None) -> None:
        self.grid = grid
        self.header = header
        self.error = grid.error
        if header:
            self.columns = columns_of(header)
            top = header.line
        else:
            body = body_of(grid)
            self.columns = [""] * max((row.width for row in body), default=0)
            top = body[0].line if body else 0
        below = [row for row in grid.rows if row.line >= top + bool(header)]
        self.rows = [row for row in below if not row.commented]
        self.comments = [row for row in below if row.commented]
        self.above = [row for row in grid.rows if row.line < top and not row.commented]
        self._named = _places_by_name(self.columns)
        # A slip in a name that is a whole number would pick another column.
        counted = () if any(map(str.isdigit, self.columns)) else range(len(self.columns))
        self._counted = {str(index + 1): index for index in counted}

    def check_rows(self) -> None:
        if not self.rows:
            raise self.error(self.header, "has a header but no rows" if self.header else "is empty")
        width = len(self.columns)
        for row in self.rows:
            if self.grid.delimiter == SPACES and row.width != width:
                raise self.error(row, f"has {row.width} cells between spaces, and needs {width}")
            if row.width > width:
                raise self.error(
                    row, "has more cells than the header; quote numbers that hold a comma"
                )

    def drop_repeated_headers(self) -> None:
        """Files that were joined end to end have them."""
        self.rows = [row for row in self.rows if columns_of(row) != self.columns]

    def revive(self, rows: Iterable[Row], note: Note, kind: str) -> None:
        """Take rows for data that start like comments, as a name may."""
        if rows := list(rows):
            message = f"starts like a comment, but is read as {kind}; delete it to leave it out"
            note(self.grid.at(rows[0], message + others(len(rows) - 1)))
            self.rows = sorted(self.rows + rows, key=lambda row: row.line)

    def has(self, column: str) -> bool:
        return bool(self._find(column))

    def is_place(self, column: str) -> bool:
        return column in self._counted

    def index(self, column: str) -> int:
        places = self._find(column)
        if not places:
            raise self.missing(column, "")
        if len(places) > 1 and self.is_place(column):
            raise self.error(
                self.header,
                f"{column} could be a column's name or its place; spell it as the header does",
            )
        if len(places) > 1:
            raise self.error(
                self.header,
                f"has two columns named {column!r}; rename one, or give its place "
                f"({places[0] + 1} or {places[1] + 1}) instead of its name",
            )
        return places[0]

    def cells(self, column: str) -> list[str]:
        index = self.index(column)
        return [row.cell(index) for row in self.rows]

    def text(self, row: Row, column: str) -> str:
        cell = row.cell(self.index(column))
        if is_undecoded(cell):
            raise self.error(row, NOT_UTF8)
        return cell

    def choices(self, near: str = "") -> str:
        """What the columns are called. A row that holds a number may be data, so is not quoted."""
        names = [name for name in self.columns if name]
        if not names or any(map(is_number, names)):
            return f"columns are counted from 1 to {len(self.columns)}"
        return suggestion(near, names)

    def missing(self, column: str, option: str) -> InputError:
        hint = f"; name one with {option}" if option else ""
        return self.error(
            self.header, f"has no column {column!r}{hint}; {self.choices(fold(column))}"
        )

    def _find(self, column: str) -> list[int]:
        spellings = (fold(column), squeeze(fold(column)), meaning(column))
        named: list[int] = next(filter(None, map(self._named.get, spellings)), [])
        return sorted({*named, self._counted[column]}) if self.is_place(column) else named


def _places_by_name(columns: list[str]) -> dict[str, list[int]]:
    exact: dict[str, list[int]] = {}
    loose: dict[str, list[int]] = {}
    for index, name in enumerate(columns):
        exact.setdefault(name, []).append(index)
        for spelling in {squeeze(name), meaning(name)}:
            loose.setdefault(spelling, []).append(index)
    return loose | exact


def others(count: int) -> str:
    return f" (and {count} more)" if count else ""
