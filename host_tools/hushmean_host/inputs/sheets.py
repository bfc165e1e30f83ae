"""A network from the files that its owner already has."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from ..disk.text import is_undecoded
from ..graph.builder import GraphBuilder
from ..graph.network import Network
from ..graph.regular import well_connected
from ..messages.errors import InputError, located, suggestion
from . import edges, nodes, roles, series
from .grid import NOT_UTF8, Dialect, Grid, Note, Row, has_digit
from .headers import DEVICE_COLUMNS, NEIGHBOURS, ends_in
from .names import RETIRED, Names
from .numbers import read_numbers
from .table import INDEX, Table, columns_of, others


@dataclass
class Sheets:
    network: Network
    devices: dict[str, dict[str, str]]  # each node's non-empty DEVICE_COLUMNS
    builder: GraphBuilder
    notes: list[str] = field(default_factory=list)  # what was skipped or assumed

    def blame(self, keys: Sequence[str], reason: str) -> InputError:
        """For a mistake in a fleet file that was made from these sheets, at those `keys`."""
        match keys:
            case ["nodes", name, column] if column in self.devices.get(name, {}):
                return self.builder.blame(name, f"column {column!r}: {reason}")
        return InputError(reason)


def read_sheets(
    nodes_path: Path,
    edges_paths: Path | Sequence[Path] = (),
    column: str | Sequence[str] = (),
    weights: str | None = None,
    delivery: str | None = None,
    dialect: Dialect = Dialect(),  # noqa: B008  (frozen)
    values_optional: bool = False,
    neighbours: int | None = None,
    notes: list[str] | None = None,
    over_time: bool = False,
) -> Sheets:
    """If `values_optional`, a file without the column gives a network whose values are empty.

    `notes` is filled as the files are read, since a note may explain a later error. If
    `over_time` and no column is named, a time series is read whole.
    """
    notes = [] if notes is None else notes

    def note(message: str) -> None:
        if message not in notes:
            notes.append(message)

    columns = [column] if isinstance(column, str) else column
    paths = [edges_paths] if isinstance(edges_paths, Path) else edges_paths
    node_grid, own, grids = roles.nodes_and_edges(
        nodes_path, paths, dialect, columns, weights, note
    )
    if not paths and not neighbours:
        grids = own
    elif own and nodes_path not in paths:
        note(f"{nodes_path}: its own edges are not used; to use them, name it among EDGES")
    for grid in (node_grid, *grids):
        for caution in grid.cautions:
            note(caution)

    mentioned: set[str] = set()
    if not any(grid.ids_of is node_grid for grid in grids):  # those fit any column of names
        mentioned.update(*(edges.mentions(grid, dialect) for grid in grids))
    table, naming = nodes.read_nodes(node_grid, dialect, columns, mentioned, note, over_time)
    _note_columns(table, [naming, *columns, weights or ""], bool(grids or neighbours), note)
    retired = nodes.drop_retired(table, note)
    builder = GraphBuilder()
    names = [builder.add_node(table.text(r, naming), partial(table.error, r)) for r in table.rows]
    times = series.times_in(table) if over_time and not columns else []
    values = _values(table, columns or times, values_optional, dialect, note)
    network = Network(dict(zip(names, values, strict=True)), builder.edges)
    if times:
        network.series = {name: vector.split() for name, vector in network.values.items()}
        network.values = {name: readings[0] for name, readings in network.series.items()}
    if weights:
        numbers = read_numbers(table, weights, dialect.decimal, note)
        network.weights = dict(zip(names, numbers, strict=True))
        builder.check_weights(network.weights)

    def cited_by(grid: Grid) -> Names:
        citing = "id" if grid.ids_of is node_grid else naming
        if nodes.is_pandapower(table) and _cites_indices(grid, dialect):
            citing = INDEX
        return _names(table, citing, names, retired)

    if neighbours:
        if delivery:
            raise InputError("--delivery needs a file of edges")
        for a, b in well_connected(names, neighbours):
            builder.add_edge(a, b, InputError)
    else:
        off = edges.open_switches(grids, dialect)
        lists = [edges.read_edges(g, cited_by(g), dialect, off, note) for g in grids]
        lists = lists or roles.neighbours_in(table, naming)
        _check_edges_found(nodes_path, lists, dialect)
        for listed in lists:
            pairs = _add_edges(listed, cited_by(listed.grid), builder, note)
            if delivery:
                _add_delivery(listed, pairs, delivery, dialect, network, note)
    builder.check_shape()

    present = list(filter(table.has, DEVICE_COLUMNS))
    devices = {
        name: {c: str(table.text(row, c)) for c in present if table.text(row, c)}
        for name, row in zip(names, table.rows, strict=True)
    }
    return Sheets(network, devices, builder, notes)


def _note_columns(table: Table, used: Sequence[str], has_edges: bool, note: Note) -> None:
    if any(map(has_digit, table.columns)):  # as in hour2 or 02:00
        for place in filter(table.is_place, used):
            if table.index(place):
                note(table.grid.at(table.header, f"{place} is read as a place, not as a name"))
    if has_edges and any(map(table.has, NEIGHBOURS)):
        note(table.grid.at(table.header, "its neighbours are not used, since other edges are"))


def _values(
    table: Table, named: Sequence[str], optional: bool, dialect: Dialect, note: Note
) -> list[str]:
    columns = named or [table.grid.value_column]
    for column in columns:
        if not table.has(column):
            if optional and not named:
                if set(table.columns) - {"node", *DEVICE_COLUMNS, *NEIGHBOURS}:
                    note(table.grid.at(None, "no column is read as values; --column names one"))
                return [""] * len(table.rows)
            raise table.missing(column, "" if named else "--column")
    if not named and columns[0].isalpha() and columns[0] != "value":
        note(table.grid.at(None, f"the values are {columns[0]}; name others with --column"))
    numbers = [read_numbers(table, column, dialect.decimal, note) for column in columns]
    return [" ".join(vector) for vector in zip(*numbers, strict=True)]


def _cites_indices(grid: Grid, dialect: Dialect) -> bool:
    header = edges.header_of(grid, dialect)
    ends = ends_in(columns_of(header)) if header else []
    return any("from_bus" in pair or "hv_bus" in pair or "element" in pair for pair in ends)


def _names(table: Table, citing: str, names: list[str], retired: list[Row]) -> Names:
    rows = [*zip(table.rows, names, strict=True), *((row, RETIRED) for row in retired)]
    cited: dict[str, str] = {}
    for row, name in sorted(rows, key=lambda entry: entry[0].line):
        cell = table.text(row, citing)
        if cited.setdefault(cell, name) != name:
            raise table.error(row, f"{citing} {cell} is listed twice")
    return Names(table.grid, cited)


def _check_edges_found(path: Path, lists: list[edges.Edges], dialect: Dialect) -> None:
    if not lists:
        raise located(
            path, None, "holds no edges; name a file of them, or make them with --neighbours K"
        )
    tables = [listed.table for listed in lists if listed.table]
    ends = dialect.edge_columns or ()
    if tables and not any(all(map(table.has, ends)) for table in tables):
        raise tables[0].missing(next(end for end in ends if not tables[0].has(end)), "")


def _add_edges(
    listed: edges.Edges, names: Names, builder: GraphBuilder, note: Note
) -> list[tuple[Row, frozenset[str]]]:
    def find(cell: str, row: Row) -> str:
        name = names.get(cell)
        if not cell:
            raise listed.grid.error(row, "an edge needs a node at each end")
        if is_undecoded(cell):
            raise listed.grid.error(row, NOT_UTF8)
        if name is None and listed.unnamed and has_digit(cell):
            # Not quoted: this may be a file of values, given by mistake.
            raise listed.grid.error(
                row,
                f"unknown node in column {row.cells.index(cell) + 1}; if the ends are in other "
                "columns, name them with --edge-columns",
            )
        if name is None:
            raise listed.grid.error(row, f"unknown node {cell!r}; {suggestion(cell, names.cited)}")
        return name

    added, loops = [], []
    for row, *ends in listed.pairs:
        a, b = (find(end, row) for end in ends)
        if RETIRED in (a, b):
            continue
        if a == b:
            loops.append((row, a))
        else:
            added.append((row, builder.add_edge(a, b, partial(listed.grid.error, row))))
    if loops:
        message = f"skipped an edge from node {loops[0][1]} to itself" + others(len(loops) - 1)
        note(listed.grid.at(loops[0][0], message))
    return added


def _add_delivery(
    listed: edges.Edges,
    pairs: list[tuple[Row, frozenset[str]]],
    column: str,
    dialect: Dialect,
    network: Network,
    note: Note,
) -> None:
    if not listed.table:
        raise listed.grid.error(None, "--delivery needs a list of edges, with a column of rates")
    listed.table.rows = [row for row, _ in pairs]
    rates = map(float, read_numbers(listed.table, column, dialect.decimal, note))
    differing = []
    for (row, pair), rate in zip(pairs, rates, strict=True):
        if not 0 <= rate <= 1:
            raise listed.grid.error(row, f"{column} must be from 0 to 1")
        if network.delivery.setdefault(pair, rate) != rate:
            network.delivery[pair] = min(rate, network.delivery[pair])
            differing.append(row)
    if differing:
        message = f"repeats an edge with another {column}; the lowest is used"
        note(listed.grid.at(differing[0], message + others(len(differing) - 1)))
