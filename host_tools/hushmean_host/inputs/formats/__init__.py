"""Tell a file's format from its content, and read it into grids.

A reader is imported only when its format is met.
"""

from __future__ import annotations

import re
from collections.abc import Set
from importlib import import_module
from pathlib import Path

from ...disk.text import decode, read_bytes
from ...messages.errors import located
from ..grid import Grid
from ..headers import EDGE_SHEETS, SHEETS
from . import delimited

_XLSX = b"PK\x03\x04"
_DECLARED = re.compile(rb"\s*<\?xml[^>]{0,99}encoding\s*=\s*[\"']([\w.-]+)")
_SNIFFED = 1 << 16  # characters

_READERS = (
    ("xml", r"\A\s*<(\?xml|!--|!doctype|(\w+:)?(graphml|gexf)\b)"),
    ("json", r'\A\s*(\{\s*["}]|\[\s*[\[{])'),
    ("gml", r"(^|\s)graph\s*\["),
    ("dss", r"^[ \t]*new[ \t]+(object[ \t]*=[ \t]*)?\"?(circuit|line|load|transformer)\."),
    ("matlab", r"^[ \t]*[a-z][\w.]*[ \t]*=[ \t]*\["),
)
# For a file whose content shows nothing.
_SUFFIXES = {".graphml": "xml", ".gexf": "xml", ".gml": "gml", ".json": "json", ".dss": "dss"}
_OTHER_BYTES = (
    (b"\xd0\xcf\x11\xe0", "an old or locked Excel workbook; save it as xlsx, with no password"),
    (b"\x1f\x8b", "compressed; unpack it"),
    (b"\x89HDF", "HDF5 or netCDF; export it as CSV"),
    (b"CDF\x01", "netCDF; export it as CSV"),
    (b"CDF\x02", "netCDF; export it as CSV"),
    (b"MATLAB 5.0 MAT", "a MAT-file; save the case as a .m file"),
    (b"MATLAB 7.3 MAT", "a MAT-file; save the case as a .m file"),
)
_OTHER_TEXT = (
    (r"\A%%MatrixMarket", "Matrix Market"),
    (r"^\*vertices\s+\d", "Pajek"),
    (r"^(strict +)?(di)?graph\b[^\n,;]{0,99}\{", "Graphviz"),
)


def read_grids(path: Path, encoding: str | None, header: Set[str]) -> list[Grid]:
    """A line that names all of `header` shows how a text file is delimited."""
    if path.is_dir():
        return _read_folder(path, encoding)
    data = read_bytes(path)
    if data.startswith(_XLSX):
        from . import xlsx

        return xlsx.read(path, data)
    for start, what in _OTHER_BYTES:
        if data.startswith(start):
            raise located(path, None, f"is {what}")
    if not encoding and (declared := _DECLARED.match(data)):
        # A declaration that can be read as ASCII is not in UTF-16, whatever it says.
        encoding = re.sub(r"(?i)utf-?(16|32).*", "utf-8", declared[1].decode())
    text = decode(data, path, encoding)
    suffix = path.suffix.casefold()
    top = "" if suffix in (".csv", ".tsv") else text[:_SNIFFED]  # a title may look like anything
    shown = (name for name, sign in _READERS if re.search(sign, top, re.IGNORECASE | re.MULTILINE))
    if reader := next(shown, _SUFFIXES.get(suffix)):
        grids: list[Grid] = import_module(f".{reader}", __name__).read(path, text)
        return grids
    for pattern, what in _OTHER_TEXT:
        if re.search(pattern, top, re.IGNORECASE | re.MULTILINE):
            raise located(path, None, f"is a {what} file; export it as GraphML or an edge list")
    return [delimited.read(path, text, header)]


def _read_folder(folder: Path, encoding: str | None) -> list[Grid]:
    """As PyPSA exports a network: the sheets of a workbook, a CSV file each."""
    grids = []
    for path in sorted(folder.iterdir()):
        name = path.stem.casefold()
        if path.suffix.casefold() == ".csv" and name in SHEETS:
            header = {"a", "b"} if name in EDGE_SHEETS else {"node"}
            grids.append(delimited.read(path, decode(read_bytes(path), path, encoding), header))
            for series in sorted(folder.glob(f"{path.stem}-[pq]_set.csv")):
                grids[-1].cautions.append(f"{series}: is a time series, and is not read")
    if not grids:
        raise located(folder, None, "is a folder with no nodes.csv, buses.csv or edges.csv")
    return grids
