"""JSON: a pandapower network, networkx's node-link or adjacency data, or a list of rows."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Any

from ...messages.errors import InputError, located
from ..grid import (
    MAX_DEPTH,
    Entry,
    Grid,
    Record,
    Row,
    bounded,
    fold,
    from_graph,
    from_records,
    typed,
)
from ..headers import SHEETS

_BRACKET = re.compile(r'"(?:[^"\\]|\\.)*+"?|[\[\]{}]')


def read(path: Path, text: str) -> list[Grid]:
    document = _parse(str(path), text)
    try:
        match document:
            case {"_class": "pandapowerNet", "_object": dict(tables)}:
                names = [name for name in tables if name in SHEETS]
                return [_frame(f"{path}, table {name}", name, tables[name]) for name in names]
            case {"nodes": list(nodes), "adjacency": list(lists)}:
                edges = [
                    {**edge, "source": node["id"], "target": edge["id"]}
                    for node, listed in zip(nodes, lists, strict=True)
                    for edge in listed
                ]
                return from_graph(str(path), _records(nodes), _records(edges), "item")
            case {"nodes": list(nodes)}:
                edges = [*(document.get("edges") or ()), *(document.get("links") or ())]
                return from_graph(str(path), _records(nodes), _records(edges), "item")
            case [dict(), *_]:
                return [from_records(str(path), fold(path.stem), _records(document), "item")]
            case [list(), *_]:
                return [Grid(str(path), fold(path.stem), _rows(str(path), document), "item")]
    except InputError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError):
        pass
    raise located(
        path, None, "is JSON, but not a pandapower network, node-link or adjacency data, or rows"
    )


def _parse(place: str, text: str) -> Any:
    depth = 0
    for token in _BRACKET.finditer(text):
        depth += {"[": 1, "{": 1, "]": -1, "}": -1}.get(token[0], 0)
        if depth > MAX_DEPTH:
            raise located(place, None, f"nests deeper than the limit of {MAX_DEPTH}")

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(members := dict(pairs)) < len(pairs):
            raise located(place, None, "has an object with the same key twice; remove one")
        return members

    try:
        return json.loads(text, parse_float=str, parse_int=str, object_pairs_hook=unique)
    except json.JSONDecodeError as error:
        raise located(place, error.lineno, f"is not valid JSON: {error.msg}") from None


def _records(items: list[dict[str, Any]]) -> list[Record]:
    return [(number, dict(item.items())) for number, item in enumerate(items, 1)]


def _rows(place: str, rows: list[list[Any]]) -> list[Row]:
    return bounded(place, (Entry(n, list(map(typed, row))) for n, row in enumerate(rows, 1)))


def _frame(place: str, name: str, table: dict[str, str]) -> Grid:
    """A pandas table in its `split` form, which pandapower nests as text."""
    frame = _parse(place, table["_object"])
    rows = [[index, *row] for index, row in zip(frame["index"], frame["data"], strict=True)]
    header = Row(0, ["index", *map(typed, frame["columns"])])
    return Grid(place, name, [header, *_rows(place, rows)], "row")
