"""The edges in a grid: a list with or without a header, or a matrix."""

from __future__ import annotations

from collections.abc import Iterable, Set
from dataclasses import dataclass
from itertools import combinations

from . import headers, states
from .grid import SPACES, Dialect, Grid, Note, Row, fold, is_number
from .matrix import Matrix, find_matrix, resembles_matrix
from .names import Names, key
from .table import Table, body_of, columns_of, find_header, others

_ASK = "name the two that hold an edge's ends with --edge-columns"

Ends = tuple[str, str]
Switch = tuple[str, str, str]  # pandapower's: the kind of element, its index, and the bus


@dataclass
class Edges:
    grid: Grid
    pairs: list[tuple[Row, str, str]]  # the ends as the file spells them
    table: Table | None = None
    unnamed: bool = False  # no header says that the cells are names, not values


def header_of(grid: Grid, dialect: Dialect) -> Row | None:
    wanted = [set(map(fold, dialect.edge_columns or ()))] if by_name(dialect) else []
    for ends in [*wanted, set(headers.PLAIN_ENDS)]:
        if header := find_header(grid, ends.issubset):
            return header
    return find_header(grid, headers.ends_in)


def mentions(grid: Grid, dialect: Dialect) -> set[str]:
    """The keys of the cells that may name nodes, for use before the nodes are known."""
    header = header_of(grid, dialect)
    if header and not ((matrix := find_matrix(grid)) and matrix.labels):
        columns = columns_of(header)
        named = {end for ends in headers.ends_in(columns) for end in ends}
        named |= {*map(fold, dialect.edge_columns or ()), *headers.THREE_WINDINGS}
        if not dialect.edge_columns or by_name(dialect):
            places = [index for index, column in enumerate(columns) if column in named]
            return set(map(key, {row.cell(index) for row in grid.rows for index in places}))
    return set(map(key, {cell for row in grid.rows for cell in row.cells}))


def named_ends(grid: Grid, dialect: Dialect) -> list[str]:
    """The cells that a known header shows to be nodes."""
    table = Table(grid, header_of(grid, dialect))
    known = headers.ends_in(table.columns)
    if _is_switches(table):
        return table.cells("bus") + [table.text(row, "element") for row in _between_buses(table)]
    ends = (*(dialect.edge_columns or ()), *(known[0] if known else ()), "mv_bus")
    return [cell for end in filter(table.has, ends) for cell in table.cells(end)]


def open_switches(grids: Iterable[Grid], dialect: Dialect) -> set[Switch]:
    found = set()
    for table in (Table(grid, header_of(grid, dialect)) for grid in grids):
        if _is_switches(table):
            for row in table.rows:
                if not states.is_on(table, row, "closed"):
                    kind, index, bus = (key(table.text(row, c)) for c in ("et", "element", "bus"))
                    found.add((kind, index, bus))
    return found


def read_edges(grid: Grid, names: Names, dialect: Dialect, off: Set[Switch], note: Note) -> Edges:
    if grid.place.casefold().endswith(".adjlist") and not grid.given_header:
        rows = [row for row in grid.rows if not row.commented]
        return Edges(grid, [(r, r.cell(0), b) for r in rows for b in r.cells[1:]], unnamed=True)
    header = header_of(grid, dialect)
    if header and not by_name(dialect) and all(end in names for end in headers.PLAIN_ENDS):
        header = _header_above(grid, header) or header  # below which a,b is an edge
    if not dialect.edge_columns and (matrix := _matrix(grid, header, names)):
        return Edges(grid, matrix.edges(names, note))
    if header and not _is_an_edge(grid, header, names, note):
        table = Table(grid, header)
        ends = _named_ends(table, names, dialect)
        _note_other_ends(table, ends, dialect, note)
    else:
        table, ends = _unnamed_ends(grid, names, dialect, note)

    a, b = map(table.index, ends)
    if a == b:
        raise grid.error(None, "--edge-columns names the same column twice")
    for row in table.above:
        if row.cell(a) in names and row.cell(b) in names:
            raise grid.error(row, "is an edge, so the header row must come above it")
        if not table.header and any(cell in names for cell in row.cells):
            raise grid.error(row, "an edge needs a node at each end")
    if table.header and not (table.header.cell(a) in names and table.header.cell(b) in names):
        table.drop_repeated_headers()
    known = (row for row in table.comments if row.cell(a) in names and row.cell(b) in names)
    table.revive(known, note, "an edge")
    if table.header and grid.delimiter != SPACES:
        table.check_rows()
    elif table.header:
        _check_spaced(table)
    return Edges(grid, _in_service(table, ends, off, note), table, not table.header)


def by_name(dialect: Dialect) -> bool:
    return bool(dialect.edge_columns) and not all(map(str.isdigit, dialect.edge_columns or ()))


def _check_spaced(table: Table) -> None:
    """Cells beyond the header's are attributes, and can shift nothing."""
    table.rows = [Row(row.line, row.cells[: len(table.columns)]) for row in table.rows]
    table.check_rows()


def _matrix(grid: Grid, header: Row | None, names: Names) -> Matrix | None:
    """A small square of numbers may be a list of edges too."""
    matrix = find_matrix(grid, len(names.cited))
    if not matrix:
        return None
    if matrix.row_labels and matrix.column_labels:
        return matrix
    if header and not all(label in names for label in matrix.column_labels or [""]):
        return None
    rows, fits = matrix.rows, len(matrix.rows) == len(names.cited)
    if not all(row.cell(0) in names and row.cell(1) in names for row in rows):
        return matrix if (fits or len(rows) > 2) and matrix.has_zeros else None
    if not fits or len(rows) < 3:
        return None
    if all(key(cell) in ("", "0", "1") for row in rows for cell in row.cells[1:]):
        return matrix
    if matrix.has_zeros and matrix.is_symmetric:
        raise grid.error(
            None,
            "could be a matrix or a list of edges; label both the rows and the columns of a "
            "matrix, or add --edge-columns 1 2 for a list",
        )
    return None


def _header_above(grid: Grid, row: Row) -> Row | None:
    def is_another(columns: list[str]) -> bool:
        return len(columns) == row.width and headers.ends_in(columns) not in (
            [],
            [headers.PLAIN_ENDS],
        )

    header = find_header(grid, is_another)
    return header if header and header.line < row.line else None


def _is_an_edge(grid: Grid, header: Row, names: Names, note: Note) -> bool:
    """With nodes called a and b, what passed for the header may be an edge."""
    ends = header.cells[:2]
    if grid.given_header or header not in grid.rows or not all(end in names for end in ends):
        return False
    rows = [row for row in grid.rows if row.cell(0) in names and row.cell(1) in names]
    if rows[0] != header or any(map(is_number, header.cells[2:])):
        return True
    pair = set(map(key, ends))
    if not any(set(map(key, row.cells[:2])) == pair for row in rows[1:]):
        message = "is read as the header; if {} and {} are linked too, repeat it below"
        note(grid.at(header, message.format(*ends)))
    return False


def _named_ends(table: Table, names: Names, dialect: Dialect) -> Ends:
    if dialect.edge_columns and all(map(table.has, dialect.edge_columns)):
        return dialect.edge_columns
    candidates = headers.ends_in(table.columns)
    for end in candidates[0]:
        if table.columns.count(end) > 1:
            first = " ".join(str(table.columns.index(end) + 1) for end in candidates[0])
            raise table.error(
                table.header, f"has two columns named {end!r}; {_ASK}, by place, as in {first}"
            )
    if table.grid.ids_of and table.grid.ids_of is names.grid:
        return candidates[0]
    readings: dict[tuple[str | None, ...], Ends] = {}
    for ends in candidates:
        reading = tuple(names.get(cell) for end in ends for cell in table.cells(end))
        readings.setdefault(reading, ends)
    whole = [ends for reading, ends in readings.items() if None not in reading]
    if len(whole) > 1:
        options = " or ".join("--edge-columns {} {}".format(*ends) for ends in whole)
        raise table.error(table.header, f"names its nodes in two ways; choose with {options}")
    return readings[min(readings, key=lambda reading: reading.count(None))]


def _note_other_ends(table: Table, ends: Ends, dialect: Dialect, note: Note) -> None:
    if dialect.edge_columns:
        return
    if ends == headers.PLAIN_ENDS and (unread := headers.named_ends_in(table.columns)):
        message = "the ends are a and b; for the others, add --edge-columns {} {}"
        note(table.grid.at(table.header, message.format(*unread[0])))
    if "bus0" in ends and table.has("bus2") and any(table.cells("bus2")):
        note(table.grid.at(table.header, "only bus0 and bus1 are joined, not bus2"))


def _unnamed_ends(grid: Grid, names: Names, dialect: Dialect, note: Note) -> tuple[Table, Ends]:
    """No header is known, so the cells must show which columns hold nodes."""
    body = body_of(grid)
    if not body:
        raise grid.error(None, "is empty")
    first = body[0]
    is_header = first is grid.given_header or not any(
        c in names or is_number(c) for c in first.cells
    )
    table = Table(grid, first if is_header else None)
    if dialect.edge_columns:
        for end in dialect.edge_columns:
            if not table.has(end):
                raise table.missing(end, "")
        return table, dialect.edge_columns

    if resembles_matrix(body) and not all(
        cell in names for row in table.rows for cell in row.cells[:2]
    ):
        raise grid.error(
            None,
            "looks like a matrix, which must be square, hold only numbers, and have the same "
            "labels above and beside it; for a list of edges, add --edge-columns",
        )
    places = [str(index + 1) for index in range(len(table.columns))]
    full = [place for place in places if _holds_nodes(table.cells(place), names)]
    if not is_header and len(places) > 1 and set(full) <= {"1", "2"}:
        if len(places) > 2:
            note(grid.at(None, "has no header; columns 1 and 2 are read as ends, and no other"))
        return table, ("1", "2")
    if is_header and len(full) == 2:
        note(grid.at(first, "is read as the header, and columns {} and {} as ends".format(*full)))
        return table, (full[0], full[1])
    ragged = len({row.width for row in table.rows}) > 1
    raise grid.error(
        first,
        f"does not show which columns hold the edges; {_ASK}; {table.choices()}"
        + "; if each row lists a node's neighbours, name the file *.adjlist" * ragged,
    )


def _holds_nodes(cells: list[str], names: Names) -> bool:
    """A full column of ones is a weight, although a node is called 1."""
    distinct = set(cells)
    if len(cells) > 2 and len(distinct) == 1 and is_number(cells[0]):
        return False
    return any(distinct) and all(cell in names for cell in distinct if cell)


def _is_switches(table: Table) -> bool:
    return all(map(table.has, (*headers.SWITCH_ENDS, "et", "closed")))


def _between_buses(switches: Table) -> list[Row]:
    """The others are the ends of lines and transformers."""
    return [row for row in switches.rows if switches.text(row, "et") == "b"]


def _in_service(
    table: Table, ends: Ends, off: Set[Switch], note: Note
) -> list[tuple[Row, str, str]]:
    if _is_switches(table):
        table.rows = _between_buses(table)
    # Beside a and b, a column called status or active could mean anything.
    plain = headers.ends_in(table.columns) == [headers.PLAIN_ENDS]
    columns = headers.IN_SERVICE[: 1 if plain else None]
    rows = states.in_service(table, columns, "an edge", note)
    states.note_unread(table, columns, note)
    windings: tuple[str, ...] = ends
    kind = "t" if table.has("hv_bus") else "l" if table.has("length_km") else None
    if all(map(table.has, headers.THREE_WINDINGS)):
        windings, kind = headers.THREE_WINDINGS, "t3"
    switched = any(kind == switch[0] for switch in off)
    if switched and not table.has("index"):
        raise table.error(table.header, "needs its column index, by which open switches cite it")

    pairs, cut = [], []
    for row in rows:
        live = [table.text(row, end) for end in windings]
        if switched:
            index = key(table.text(row, "index"))
            live = [bus for bus in live if (kind, index, key(bus)) not in off]
        pairs += [(row, a, b) for a, b in combinations(live, 2)]
        if len(live) < len(windings):
            cut.append(row)
    if cut:
        note(table.grid.at(cut[0], "skipped an edge at an open switch" + others(len(cut) - 1)))
    return pairs
