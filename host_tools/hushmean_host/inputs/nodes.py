"""The table of nodes in a grid, and the column that names them."""

from __future__ import annotations

import re
from collections.abc import Sequence, Set

from ..graph.builder import MAX_NAME_BYTES
from ..graph.network import MAX_NODES
from . import headers, series
from .grid import Dialect, Grid, Note, Row, fold, has_digit, is_number
from .names import key
from .states import in_service
from .table import INDEX, Table, body_of, find_header, others

_SUMMARIES = ("total", "totals", "grand total", "sum", "mean", "average", "summe", "gesamt")
_NO_NAME = re.compile(r"-?|\[.*\]|\(.*\)|units?", re.IGNORECASE)
_UNIT = re.compile(r"[^\d+.,\u2212-]")


def header_of(grid: Grid, dialect: Dialect, values: Sequence[str]) -> Row | None:
    named = dialect.node_column
    if named and not named.isdigit():
        return find_header(grid, lambda columns: fold(named) in columns)

    def has_names(columns: list[str]) -> bool:
        return not set(headers.NAMES).isdisjoint(map(headers.squeeze, columns))

    def has_values(columns: list[str]) -> bool:
        """A number that could be a place need not stand in the header."""
        places = {str(index + 1) for index in range(len(columns))}
        wanted = {headers.meaning(value) for value in values if value not in places} or {"value"}
        return wanted <= set(map(headers.meaning, columns))

    return (
        find_header(grid, lambda columns: "node" in columns and has_values(columns))
        or find_header(grid, lambda columns: has_names(columns) and has_values(columns))
        or find_header(grid, lambda columns: "node" in columns)
        or find_header(grid, lambda cells: has_names(cells) and not any(map(is_number, cells)))
    )


def read_nodes(
    grid: Grid,
    dialect: Dialect,
    values: Sequence[str],
    mentioned: Set[str],
    note: Note,
    over_time: bool = False,
) -> tuple[Table, str]:
    """`values` are the columns that the user named, and `mentioned` what the edges mention."""
    header = header_of(grid, dialect, values)
    if not dialect.node_column and not (header and "node" in map(fold, header.cells)):
        times = values or ([] if over_time else [grid.value_column])
        turned = series.turn_wide(grid, times, mentioned, note)
        grid, header = (turned, turned.rows[0]) if turned else (grid, header)
    table = Table(grid, header) if header else _without_known_header(grid)
    table.drop_repeated_headers()

    column = dialect.node_column or _naming_column(table, values, mentioned, note)
    if not table.has(column):
        raise table.missing(column, "--node-column")
    _sort_out_comments(table, column, mentioned, note)
    _drop_units(table, column, values or [grid.value_column], note)
    table.check_rows()
    series.refuse_long(table, column)
    if not mentioned:
        _note_unconfirmed(table, column, note)
    if len(table.rows) > MAX_NODES:
        raise grid.error(None, f"has more rows than the limit of {MAX_NODES}")
    for row, name in zip(table.rows, table.cells(column), strict=True):
        if name.casefold().rstrip(":") in _SUMMARIES and key(name) not in mentioned:
            raise table.error(row, "looks like a summary, not a node; remove or rename it")
    return table, column


def drop_retired(table: Table, note: Note) -> list[Row]:
    """Take out the buses that are out of service."""
    if table.has("in_service") and table.has("node"):
        note(table.grid.at(table.header, "in_service is not read, since the names are in node"))
        return []
    rows, table.rows = table.rows, in_service(table, ["in_service"], "a node", note)
    table.check_rows()
    live = set(map(id, table.rows))
    return [row for row in rows if id(row) not in live]


def is_pandapower(table: Table) -> bool:
    """Its other tables cite a bus by its index, whatever its name."""
    return table.has("vn_kv") and table.has(INDEX) and not table.has("q_mvar")  # as a shunt has


def _without_known_header(grid: Grid) -> Table:
    if grid.given_header:
        return Table(grid, grid.given_header)
    body = body_of(grid)
    if not body:
        raise grid.error(None, "is empty, and needs a header row like node,value")
    first, *rest = body[0].cells
    is_header = not is_number(first) and all(headers.is_time(c) or not has_digit(c) for c in rest)
    is_header |= len(first) > 1 and fold(first) in headers.TIMES
    table = Table(grid, body[0] if is_header and body[0].width > 1 else None)
    for row in () if table.header else table.rows:
        if row.width != body[0].width:
            raise grid.error(row, "has another number of cells than the first row, and no header")
    return table


def _naming_column(table: Table, values: Sequence[str], mentioned: Set[str], note: Note) -> str:
    if table.has("node"):
        return "node"
    if is_pandapower(table):
        return INDEX
    taken = {table.index(value) for value in values if table.has(value)}
    places = [table.index(name) for name in headers.NAMES if table.has(name)]
    candidates = [table.columns[place] for place in places if place not in taken]
    if not candidates:
        return _first_of_two(table, mentioned, note)
    if mentioned and "bus" in candidates and INDEX in candidates:
        candidates.remove(INDEX)  # rows' numbers fit any numbered buses
    column = _fitting(table, candidates, mentioned)
    # A graph's nodes are the same by either name, and so are its edges.
    if len(candidates) > 1 and not (table.grid.given_header and "id" in candidates):
        if column == INDEX or not set(map(key, table.cells(column))) <= mentioned:
            message = f"the names are in {column}; name another column with --node-column"
            note(table.grid.at(table.header, message))
    elif column == INDEX:
        note(table.grid.at(table.header, "the names are in the first column, called index"))
    return column


def _fitting(table: Table, candidates: list[str], mentioned: Set[str]) -> str:
    keys = {name: tuple(map(key, table.cells(name))) for name in candidates}
    whole = [name for name in candidates if len(set(keys[name]) - {""}) == len(table.rows)]
    if not mentioned:
        labelled = "label" in whole and all(map(_is_short, table.cells("label")))
        return "label" if labelled else (whole or candidates)[0]
    cited = {keys[name]: name for name in reversed(whole) if set(keys[name]) <= mentioned}
    if len(cited) > 1:
        options = " or ".join(f"--node-column {name}" for name in reversed(cited.values()))
        raise table.error(table.header, f"the edges fit two columns; choose with {options}")
    if cited:
        return cited.popitem()[1]
    best = max(candidates, key=lambda name: len(set(keys[name]) & mentioned))
    return (
        best if 2 * len(set(keys[best]) & mentioned) > len(table.rows) else (whole or candidates)[0]
    )


def _is_short(label: str) -> bool:
    return len(label.encode(errors="replace")) <= MAX_NAME_BYTES and "\n" not in label


def _first_of_two(table: Table, mentioned: Set[str], note: Note) -> str:
    """Names are public, so a column that may hold the values is never taken for them."""
    if not table.header and len(table.columns) == 2:
        first, second = (set(map(key, table.cells(place))) for place in "12")
        cited = first <= mentioned and not second <= mentioned
        if cited or not any(cell[:1] in "+-.0123456789" for cell in first):
            note(table.grid.at(None, "has no header, and is read as node and value"))
            table.grid.value_column = "2"
            return "1"
    timed = any(map(headers.is_time, table.rows[0].cells)) if table.rows else False
    if table.header:
        problem = "has no column 'node'; name the column of names with --node-column"
    else:
        problem = "looks like a time series, and has" if timed else "has"
        problem += " no header row; add one like node,value, or use --node-column and --column"
    raise table.error(table.header, f"{problem}; {table.choices()}")


def _sort_out_comments(table: Table, column: str, mentioned: Set[str], note: Note) -> None:
    index = table.index(column)
    cited = mentioned - {"", "#"}
    named, skipped = [], []
    for row in table.comments:
        if key(row.cell(index)) in cited and (row.width > 1 or len(table.columns) == 1):
            named.append(row)
        elif any(map(is_number, row.cells[1:])):
            skipped.append(row)
    table.revive(named, note, "a node")
    if skipped:
        note(table.grid.at(skipped[0], "skipped as a comment" + others(len(skipped) - 1)))


def _drop_units(table: Table, column: str, values: Sequence[str], note: Note) -> None:
    """Further rows of the header, which name no node and hold no number."""
    while table.header and table.rows and all(map(table.has, values)):
        row = table.rows[0]
        units = (row.cell(table.index(value)) for value in values)
        if not _NO_NAME.fullmatch(row.cell(table.index(column))) or not all(
            map(_UNIT.match, units)
        ):
            return
        note(table.grid.at(table.rows.pop(0), "is read as a further row of the header"))


def _note_unconfirmed(table: Table, column: str, note: Note) -> None:
    """With no edges to tell, a node could be lost or gained unnoticed at the top of the file."""
    for row in table.above:
        if not table.header or any(map(is_number, row.cells)):
            note(table.grid.at(row, "is read as a title, not as a node"))
    if column.isdigit():
        note(table.grid.at(table.rows[0], "is read as the first node"))
