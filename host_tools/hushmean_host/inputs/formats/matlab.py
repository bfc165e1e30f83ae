"""MATPOWER cases, and a matrix as MATLAB writes one. Nothing in the file is run."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

from ...messages.errors import located
from ..grid import Grid, Row, bounded, typed
from ..names import key

# From MATPOWER's case format, version 2.
_COLUMNS = {
    "bus": "bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin",
    "branch": "fbus tbus r x b rateA rateB rateC ratio angle status angmin angmax",
    "dcline": "fbus tbus status",
}
_ISOLATED = "4"  # a type of bus

_BLOCK_COMMENT = re.compile(r"^[ \t]*[%#]\{[ \t]*\n.*?(^[ \t]*[%#]\}|\Z)", re.MULTILINE | re.DOTALL)
_MATRIX = re.compile(r"^[ \t]*(?:\w+\.)?(\w+)[ \t]*=[ \t]*\[([^\]]*)(\]?)(.*)", re.MULTILINE)
_SET = re.compile(
    r"(?:^|[;,])[ \t]*(?:\w+\.)?(\w+)[ \t]*(?:\([^=\n]*\)[ \t]*)?=(?!=)", re.MULTILINE
)


def read(path: Path, text: str) -> list[Grid]:
    text = _BLOCK_COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)
    text = re.sub(r"[%#].*", "", text)
    found = {matrix[1]: matrix for matrix in _MATRIX.finditer(text)}
    is_case = "bus" in found
    if not is_case and len(found) != 1:
        raise located(path, None, "must hold a MATPOWER case, or one matrix and no other")
    read = {matrix.start(1) for matrix in found.values()}
    changes = {code[1]: code.start() for code in _SET.finditer(text) if code.start(1) not in read}
    grids = []
    for name in [name for name in _COLUMNS if name in found] if is_case else found:
        matrix = found[name]
        line = text.count("\n", 0, matrix.start()) + 1
        if not matrix[3]:
            raise located(path, line, "opens a [ that never closes")
        grid = Grid(str(path), name, bounded(str(path), _rows(matrix[2], line)))
        for row in grid.rows:
            if row.width != grid.rows[0].width:
                raise grid.error(row, "has another number of columns than the first row")
        if matrix[4].strip()[:1] not in ("", ";") or name in changes:
            line = text.count("\n", 0, changes.get(name, matrix.end())) + 1
            grid.cautions.append(grid.at(Row(line, []), f"code changes {name}, and is not run"))
        if grid.rows:
            grids.append(_named(grid) if is_case else grid)
    return grids


def _rows(body: str, first_line: int) -> Iterator[Row]:
    cells: list[str] = []
    for line, text in enumerate(body.split("\n"), first_line):
        text, continued, _ = text.partition("...")
        for piece in re.split("(;)", text if continued else text + ";"):
            if piece == ";":
                yield Row(line, cells)
                cells = []
            else:
                cells += map(typed, piece.replace(",", " ").split())


def _named(grid: Grid) -> Grid:
    header = _COLUMNS[grid.name].split()[: grid.rows[0].width]
    rows = [Row(row.line, row.cells[: len(header)]) for row in grid.rows]
    if grid.name == "bus":
        grid.value_column = "Pd"
        header.append("in_service")
        for row in rows:
            row.cells.append(str(key(row.cell(1)) != _ISOLATED))
    grid.rows = [Row(0, header), *rows]
    return grid
