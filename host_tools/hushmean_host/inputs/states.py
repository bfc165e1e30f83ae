"""Whether a row is in service, in the words of switches, grid models and spreadsheets."""

from __future__ import annotations

from collections.abc import Sequence

from .grid import Note, Row
from .headers import IN_SERVICE, squeeze
from .table import Table, others

# As `squeeze` leaves them. NO is both "no" and "normally open".
_OFF = (
    "0", "0.0", "0,0", "false", "f", "no", "n", "off", "out", "outofservice", "inactive",
    "disabled", "disconnected", "open", "opened", "normallyopen", "n.o.", "n/o", "falsch", "faux",
)  # fmt: skip
_ON = (
    "", "1", "1.0", "1,0", "true", "t", "yes", "y", "on", "in", "inservice", "active", "enabled",
    "connected", "close", "closed", "normallyclosed", "nc", "n.c.", "n/c", "wahr", "vrai",
)  # fmt: skip
_LIKE_STATES = (
    *map(squeeze, IN_SERVICE), "state", "enabled", "disabled", "connected", "switch", "open",
    "isopen", "isclosed", "normallyopen", "outofservice",
)  # fmt: skip


def is_on(table: Table, row: Row, column: str) -> bool:
    word = squeeze(table.text(row, column).casefold())
    if word not in _ON + _OFF:
        raise table.error(row, f"{column} must be true or false, or closed or open")
    return word in _ON


def in_service(table: Table, columns: Sequence[str], kind: str, note: Note) -> list[Row]:
    """The rows that none of `columns` switches off. `kind` is what a row stands for."""
    columns = list(filter(table.has, columns))
    live: list[Row] = []
    off: list[Row] = []
    for row in table.rows:
        (live if all(is_on(table, row, column) for column in columns) else off).append(row)
    if off:
        note(table.grid.at(off[0], f"skipped {kind} that is out of service{others(len(off) - 1)}"))
    for column in columns:
        if blank := [row for row in live if not table.text(row, column)]:
            message = f"{column} is empty, and is read as in service"
            note(table.grid.at(blank[0], message + others(len(blank) - 1)))
    return live


def note_unread(table: Table, read: Sequence[str], note: Note) -> None:
    """Other columns of edges that may say which are open, in a sense that is not sure."""
    for index, column in enumerate(table.columns):
        words = {squeeze(row.cell(index).casefold()) for row in table.rows}
        named = squeeze(column) in _LIKE_STATES and not words <= set(_ON)
        if (named or "open" in words) and squeeze(column) not in map(squeeze, read):
            message = "is not read; to skip an edge, give it false in a column in_service"
            note(table.grid.at(table.header, f"column {index + 1} {message}"))
