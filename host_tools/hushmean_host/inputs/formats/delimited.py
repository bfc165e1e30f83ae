"""Text in columns: between commas, semicolons, tabs, bars or spaces."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Set
from itertools import islice, takewhile
from pathlib import Path

from ...disk.text import tidy
from ...messages.errors import located
from ..grid import COMMENT, MAX_ROWS, SPACES, Grid, Record, Row, bounded, fold, from_records
from ..table import HEADER_WITHIN

_DELIMITERS = "\t;|,"  # the rarer in a cell, the earlier
_SAMPLE = 200  # lines
_END = "\0"  # in no text file

_WORD = re.compile(r'"([^"]*)"|(\S+)')
_REMARK = re.compile(r"\s[#%](\s.*)?$")
_NETWORKX_EDGE = re.compile(r"([^\s,;{]+)[\s,;]+([^\s,;{]+)[\s,;]+\{(.*)\}")
_NETWORKX_NODE = re.compile(r"([^{]*[^\s,;{])[\s,;](\d{1,9})")
_NETWORKX_NEIGHBOUR = re.compile(r"([^{]*[^\s,;{])[\s,;]\{(.*)\}")
_NETWORKX_ATTRIBUTE = re.compile(r"'(\w+)': (?:np\.\w+\()?'?([^,')]*)")


def read(path: Path, text: str, header: Set[str]) -> Grid:
    if records := _networkx_edges(text) or _networkx_lists(path, text):
        return from_records(str(path), "edges", records)
    delimiter = _delimiter_of_header(text, header) or _likeliest_delimiter(text)
    rows = _split_at_spaces(text) if delimiter == SPACES else _split(path, text, delimiter)
    return Grid(str(path), fold(path.stem), bounded(str(path), rows), delimiter=delimiter)


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Those that are neither empty nor comments."""
    for number, line in enumerate(io.StringIO(text), 1):
        if (line := line.strip()) and not COMMENT.match(line):
            yield number, line


def _networkx_edges(text: str) -> list[Record]:
    """Lines like `1 2 {'weight': 3}`, if all are."""
    records: list[Record] = []
    for number, line in _lines(text):
        if not (edge := _NETWORKX_EDGE.fullmatch(line)):
            return []
        if len(records) > MAX_ROWS:
            break  # enough to be refused
        attributes = dict(_NETWORKX_ATTRIBUTE.findall(edge[3]))
        records.append((number, {**attributes, "source": edge[1], "target": edge[2]}))
    return records


def _networkx_lists(path: Path, text: str) -> list[Record]:
    """A multiline adjacency list: a node and its degree, then that many lines like `2 {}`."""
    records: list[Record] = []
    lines = _lines(text)
    for start, line in lines:
        node = _NETWORKX_NODE.fullmatch(line)
        degree = int(node[2]) if node else 0
        below = ((n, _NETWORKX_NEIGHBOUR.fullmatch(line)) for n, line in islice(lines, degree))
        edges = [(number, edge) for number, edge in takewhile(lambda e: e[1], below) if edge]
        if not node or len(edges) < degree:
            if records or edges:
                raise located(path, start, "must give a node, and how many neighbours follow it")
            break
        for number, edge in edges:
            attributes = dict(_NETWORKX_ATTRIBUTE.findall(edge[2]))
            records.append((number, {**attributes, "source": node[1], "target": edge[1]}))
        if len(records) > MAX_ROWS:
            break  # enough to be refused
    return records


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        return _words(line[:9999])
    return next(csv.reader([line[:9999]], delimiter=delimiter, skipinitialspace=True), [])


def _delimiter_of_header(text: str, header: Set[str]) -> str | None:
    for line in text.split("\n", HEADER_WITHIN)[:HEADER_WITHIN]:
        for delimiter in ",;\t|":
            if header <= set(map(fold, _cells(line, delimiter))):
                return delimiter
    return None


def _likeliest_delimiter(text: str) -> str:
    """The one that cuts the most lines into the same number of cells."""
    whole = text.split("\n")  # a tab at either end of a line still makes a cell
    sample = [whole[number - 1].strip(" ") for number, _ in islice(_lines(text), _SAMPLE)]

    def score(delimiter: str) -> int:
        lines = sample
        if delimiter == SPACES:
            lines = [line for line in sample if not re.search(r"[,;|]\s", line)]
        widths = Counter(len(_cells(line, delimiter)) for line in lines)
        cut = [count for width, count in widths.items() if width > 1]
        return sum(cut) + max(cut, default=0)

    best = max(_DELIMITERS + SPACES, key=score)
    return best if score(best) else ","


def _words(line: str) -> list[str]:
    line = line.strip()
    if not COMMENT.match(line):
        line = _REMARK.sub("", line)
    return [tidy(quoted or bare) for quoted, bare in _WORD.findall(line)]


def _split_at_spaces(text: str) -> Iterator[Row]:
    lines = enumerate(io.StringIO(text), 1)
    return (Row(number, _words(line)) for number, line in lines if not line.isspace())


def _split(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(f"{text}\n{_END}"), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if cells == [_END]:
                return
            if cells and cells[-1].endswith(_END):
                raise located(path, line, "opens a quotation mark that never closes")
            if cells:
                yield Row(line, list(map(tidy, cells)))
            line = reader.line_num + 1
    except csv.Error as error:
        raise located(path, line, str(error)) from None
