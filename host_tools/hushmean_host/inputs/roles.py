"""Which of a file's grids hold the nodes, and which the edges."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..messages.errors import InputError, located
from . import edges, elements, headers, nodes
from .formats import read_grids
from .grid import Dialect, Grid, Note, Row, fold, is_number
from .names import key
from .table import INDEX, Table, columns_of


def nodes_and_edges(
    path: Path,
    edge_paths: Sequence[Path],
    dialect: Dialect,
    values: Sequence[str],
    weights: str | None,
    note: Note,
) -> tuple[Grid, list[Grid], list[Grid]]:
    """The nodes in `path`, the edges beside them, and the edges in `edge_paths`."""
    named = fold(dialect.node_column or "node")
    grids = read_grids(path, dialect.encoding, {"node" if named.isdigit() else named})
    node_grid, own = _sort(path, grids, dialect, values, note)
    ends = dialect.edge_columns if edges.by_name(dialect) else None
    listed, model = [], []
    for other in edge_paths:
        if own and other == path:
            listed += own
        else:
            found = read_grids(other, dialect.encoding, set(map(fold, ends or headers.PLAIN_ENDS)))
            listed += _edges_among(other, found, dialect)
            model += [grid for grid in found if grid.name in headers.NODE_SHEETS]

    table = elements.table_of(node_grid)
    used = [*values, weights] if weights and weights not in values else values
    if table and (listed or own or named == "bus") and elements.are_summed(table, used, dialect):
        node_grid = elements.onto_buses(table, [*model, *(listed or own)], used, dialect, note)
    elif table and table.has("scaling"):
        note(node_grid.at(table.header, "each row is read as a node, and scaling is not applied"))
    elif len(grids) > 1:
        node_grid = elements.onto_own_buses(node_grid, grids, used, dialect, note)
    if not nodes.is_pandapower(_table(node_grid, dialect)):
        for grid in model:
            if nodes.is_pandapower(buses := _table(grid, Dialect())) and _is_renamed(buses):
                note(grid.at(None, "edges cite these buses by index, not by name"))
    return node_grid, own, listed


def _table(grid: Grid, dialect: Dialect) -> Table:
    return Table(grid, nodes.header_of(grid, dialect, ()))


def _is_renamed(buses: Table) -> bool:
    names = zip(buses.cells("name"), buses.cells(INDEX), strict=True) if buses.has("name") else ()
    return any(name and key(name) != key(index) for name, index in names)


def _sort(
    path: Path, grids: list[Grid], dialect: Dialect, values: Sequence[str], note: Note
) -> tuple[Grid, list[Grid]]:
    if len(grids) == 1:
        return _cut(grids[0], dialect, values)
    found = (
        [grid for grid in grids if grid.name == "nodes"]
        or [grid for grid in grids if grid.name in headers.NODE_SHEETS]
        or [grid for grid in grids if _holds_nodes(grid, dialect, values)]
    )
    if len(found) != 1:
        raise _no_sheet(path, "nodes", grids)
    rest = [grid for grid in grids if grid is not found[0]]
    for grid in rest:
        modelled = grid.name in headers.ELEMENT_SHEETS or grid.name.startswith("res_")
        if not modelled and _holds_nodes(grid, dialect, values or ["value"]):
            note(grid.at(None, f"is not read; the nodes are those of {found[0].name!r}"))
    node_grid, own = _cut(found[0], dialect, values)
    return node_grid, own + _edge_sheets(path, rest, dialect)


def _edges_among(path: Path, grids: list[Grid], dialect: Dialect) -> list[Grid]:
    if len(grids) == 1 and (grids[0].delimiter or grids[0].name not in headers.NODE_SHEETS):
        return grids
    if found := _edge_sheets(path, grids, dialect):
        return found
    raise _no_sheet(path, "edges", [g for g in grids if g.name not in headers.NODE_SHEETS])


def _no_sheet(path: Path, name: str, candidates: list[Grid]) -> InputError:
    if not candidates:
        return located(path, None, f"holds no {name}")
    return located(path, None, f"does not show which sheet holds the {name}; call it {name!r}")


def _holds_nodes(grid: Grid, dialect: Dialect, values: Sequence[str]) -> bool:
    header = nodes.header_of(grid, dialect, values)
    if not header or headers.ends_in(columns_of(header)):
        return False
    return all(map(Table(grid, header).has, values))


def _edge_sheets(path: Path, grids: list[Grid], dialect: Dialect) -> list[Grid]:
    """All that are named like edges, or else the only one with a header of edges."""
    grids = [grid for grid in grids if len(grid.rows) > 1]
    named = [grid for grid in grids if grid.name in headers.EDGE_SHEETS]
    headed = [grid for grid in grids if grid not in named and edges.header_of(grid, dialect)]
    if not named and len(headed) > 1:
        raise _no_sheet(path, "edges", headed)
    for grid in headed if named else ():
        named[0].cautions.append(
            grid.at(None, "is not read; add its rows to the edges to use them")
        )
    return named or headed


def _cut(grid: Grid, dialect: Dialect, values: Sequence[str]) -> tuple[Grid, list[Grid]]:
    """A grid of nodes may go on with edges, below a header of their own."""
    header = nodes.header_of(grid, dialect, values)
    if not header or grid.given_header:
        return grid, []
    for index, row in enumerate(grid.rows):
        if row.line > header.line and row.width > 1 and not any(map(is_number, row.cells)):
            columns = columns_of(row)
            if headers.ends_in(columns[:2]):
                return replace(grid, rows=grid.rows[:index]), [
                    replace(grid, rows=grid.rows[index:])
                ]
    return grid, []


def neighbours_in(table: Table, column: str) -> list[edges.Edges]:
    """The edges that a table of nodes lists beside each, between spaces, commas or semicolons."""
    listed = next(filter(table.has, headers.NEIGHBOURS), None)
    if not listed:
        return []
    names = set(map(fold, table.cells(column)))
    pairs: list[tuple[Row, str, str]] = []
    for row in table.rows:
        for part in map(str.strip, re.split("[,;|]", table.text(row, listed))):
            others = [part] if fold(part) in names else part.split()
            pairs += [(row, table.text(row, column), other) for other in others]
    return [edges.Edges(table.grid, pairs)]
