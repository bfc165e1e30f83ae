"""Loads and generators: a grid model lists them apart from its buses, any number to a bus."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal, localcontext

from . import edges, headers, nodes
from .grid import Dialect, Entry, Exact, Grid, Note, Row, fold
from .names import key
from .numbers import read_numbers
from .states import in_service
from .table import INDEX, Table, find_header

_ADDS_UP = re.compile(r"(\w+_)?[mk](w|wh|va|var)|[pq]_(set|nom)")
_SCALED = re.compile(r"[pq](_[abc])?_[mk](w|var)|pn_mech_mw")  # by pandapower's `scaling`
_DIGITS = 40  # hold the product of two floats


def table_of(grid: Grid) -> Table | None:
    """The grid, if it lists elements as pandapower or PyPSA does."""
    table = _at_buses(grid)
    if not table or any(map(table.has, ("node", *headers.TIMES, *headers.DEVICE_COLUMNS))):
        return None
    pandapower = table.has(INDEX) and (table.has("scaling") or table.has("in_service"))
    pypsa = table.has("name") and any(map(table.has, ("p_set", "q_set", "p_nom")))
    return table if pandapower or pypsa else None


def _at_buses(grid: Grid) -> Table | None:
    header = find_header(grid, lambda columns: "bus" in columns)
    return Table(grid, header) if header else None


def onto_own_buses(
    buses: Grid, model: Sequence[Grid], columns: Sequence[str], dialect: Dialect, note: Note
) -> Grid:
    """The buses, with those of `columns` that the model's elements have in their stead."""
    listed = (_at_buses(grid) for grid in model if grid.name in headers.ELEMENT_SHEETS)
    tables = [table for table in listed if table and table.rows]
    for column in columns if tables else ():
        own = Table(buses, nodes.header_of(buses, dialect, ()))
        kind, _, name = fold(column).rpartition(".")
        found = [table for table in tables if table.has(name) and kind in ("", table.grid.name)]
        if own.has(column) or not found or not _ADDS_UP.fullmatch(name):
            continue
        found.sort(key=lambda table: headers.ELEMENT_SHEETS.index(table.grid.name))
        buses = _with_totals(own, found[0], {column: name}, dialect, note)
        if others := " or ".join(f"{table.grid.name}.{name}" for table in found[1:]):
            note(found[0].grid.at(None, f"no other table is counted; for one, name {others}"))
    return buses


def are_summed(table: Table, columns: Sequence[str], dialect: Dialect) -> bool:
    """Whether a file of elements stands for its buses, where there are edges."""
    additive = all(table.has(c) and _ADDS_UP.fullmatch(fold(c)) for c in columns)
    return bool(columns) and additive and fold(dialect.node_column or "bus") == "bus"


def onto_buses(
    table: Table, model: Sequence[Grid], columns: Sequence[str], dialect: Dialect, note: Note
) -> Grid:
    """The buses that the model lists, or else those that its edges and the elements name."""
    listed = next((grid for grid in model if grid.name in headers.NODE_SHEETS), None)
    if not listed:
        ends = [end for grid in model for end in edges.named_ends(grid, dialect)]
        names = {key(name): name for name in (*table.cells("bus"), *ends) if name}
        rows = [Entry(line, [name]) for line, name in enumerate(names.values(), 1)]
        listed = Grid(table.grid.place, "bus", [Row(0, ["bus"]), *rows], "item")
    buses = Table(listed, nodes.header_of(listed, Dialect(), ()))
    return _with_totals(buses, table, {column: column for column in columns}, dialect, note)


def _with_totals(
    buses: Table, table: Table, columns: dict[str, str], dialect: Dialect, note: Note
) -> Grid:
    """`columns` maps each new column of the buses to one of the elements."""
    naming = (INDEX,) if nodes.is_pandapower(buses) else ("node", "bus", "name", "id")
    place = buses.index(next(filter(buses.has, naming), naming[0]))
    cited = [key(row.cell(place)) for row in buses.rows]
    table.check_rows()
    table.rows = in_service(table, headers.IN_SERVICE, "an element", note)
    totals = [_totals(table, name, cited, dialect, note) for name in columns.values()]
    kept = [(i, name) for i, name in enumerate(buses.columns) if name not in map(fold, columns)]
    if fold(dialect.node_column or "") == "bus" and not buses.has("bus"):
        kept.append((place, "bus"))
    header = Row(0, [*(name for _, name in kept), *columns])
    rows = [
        Entry(row.line, [*(row.cell(i) for i, _ in kept), *(Exact(sums[bus]) for sums in totals)])
        for row, bus in zip(buses.rows, cited, strict=True)
    ]
    return replace(buses.grid, rows=[header, *rows])


def _totals(
    table: Table, column: str, buses: list[str], dialect: Dialect, note: Note
) -> dict[str, Decimal]:
    scaled = table.has("scaling") and bool(_SCALED.fullmatch(fold(column)))
    values = read_numbers(table, column, dialect.decimal, note)
    factors = read_numbers(table, "scaling", dialect.decimal, note) if scaled else None
    totals = dict.fromkeys(buses, Decimal(0))
    with localcontext(prec=_DIGITS):
        for index, row in enumerate(table.rows):
            if (bus := key(table.text(row, "bus"))) not in totals:
                raise table.error(row, "its bus is not among the network's buses")
            totals[bus] += Decimal(values[index]) * Decimal(factors[index] if factors else 1)
    for caution in table.grid.cautions:
        note(caution)
    what = column + " times scaling" * scaled
    note(table.grid.at(None, f"each bus has the sum of {what} over its rows, or 0 if it has none"))
    return totals
