"""Excel workbooks, through openpyxl. A formula counts as the value that was saved with it."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import openpyxl

from ...disk.text import tidy
from ...messages.errors import InputError, located
from ..grid import MAX_CELLS, Grid, Row, bounded, fold, typed
from .xml import Guard

MAX_UNPACKED = 32 << 20
MAX_PARTS = 1000
_HIDDEN = re.compile(rb'<(row|col) [^<>]*hidden="(1|true)"')
_ROW_COST = 4  # in cells, so that a sheet that is formatted down to its last row still fits


def read(path: Path, data: bytes) -> list[Grid]:
    try:
        hides = _check_archive(path, data)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            with closing(book):
                grids = list(_grids(path, book))
    except InputError:
        raise
    except Exception:  # noqa: BLE001  (openpyxl raises anything, and may quote a cell)
        raise located(path, None, "is a damaged workbook; save it again as xlsx or CSV") from None
    hidden = [sheet.title for sheet in book.worksheets if sheet.sheet_state != "visible"]
    for grid in grids:
        grid.cautions += [f"{path}: skipped the hidden sheet {title!r}" for title in hidden]
        if hides:
            grid.cautions.append(f"{path}: has hidden rows or columns, which are read as the rest")
    return grids


def _check_archive(path: Path, data: bytes) -> bool:
    """Whether it hides rows or columns. zipfile unpacks no more of a part than is declared."""
    hides = False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        if "xl/workbook.xml" not in archive.namelist():
            raise located(path, None, "is an archive, but no xlsx workbook; save it as xlsx or CSV")
        if len(parts) > MAX_PARTS or sum(part.file_size for part in parts) > MAX_UNPACKED:
            limit = f"{MAX_UNPACKED >> 20} MB or {MAX_PARTS} parts"
            raise located(path, None, f"unpacks to more than the limit of {limit}")
        for part in parts:
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile  # the others are unpacked whole, whatever is declared
            with archive.open(part) as file:
                content = file.read(part.file_size)
            if part.filename.endswith((".xml", ".rels")) or b"<sheetData" in content:
                Guard(f"{path}, part {part.filename!r}").parse(content)
                hides |= bool(_HIDDEN.search(content))
    return hides


def _grids(path: Path, book: Any) -> Iterator[Grid]:
    cells = 0

    def rows_of(sheet: Any) -> Iterator[Row]:
        nonlocal cells
        sheet.reset_dimensions()  # other programs declare them wrongly
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            cells += len(values) + _ROW_COST
            if cells > MAX_CELLS:
                raise located(path, None, f"is larger than the limit of {MAX_CELLS:,} cells")
            if values.count(None) < len(values):
                yield Row(number, [tidy(v) if isinstance(v, str) else typed(v) for v in values])

    for sheet in book.worksheets:
        place = f"{path}, sheet {sheet.title!r}"
        if sheet.sheet_state == "visible" and (rows := bounded(place, rows_of(sheet))):
            margin = min(next(i for i, cell in enumerate(row.cells) if cell) for row in rows)
            rows = [Row(row.line, row.cells[margin:]) for row in rows]
            yield Grid(place, fold(sheet.title), rows, "row")
