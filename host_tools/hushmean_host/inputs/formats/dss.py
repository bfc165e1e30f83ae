"""OpenDSS scripts: buses, what joins them, and what stands at them. Nothing in the file is run."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations
from pathlib import Path

from ...messages.errors import located
from ..grid import Grid, Record, Row, from_records

_BRANCHES = ("line", "transformer", "autotrans", "reactor", "capacitor")
_ELEMENTS = ("load", "generator", "pvsystem", "storage")
_MAX_WINDINGS = 9
_SWITCHED = {"open": "no", "disable": "no", "close": "yes", "enable": "yes"}
_UNREAD = ("redirect", "compile", "batchedit", "remove", "reduce", "select")

_COMMENT = re.compile(r"/\*.*?(\*/|\Z)|(!|//)[^\n]*", re.DOTALL)
_FIELD = re.compile(r"""(?:([^\s,=]++)\s*+=\s*+)?("[^"]*"?|'[^']*'?|[\[({][^\])}]*.?|[^\s,=]+)""")

Fields = list[tuple[str, str]]  # a name, or "" where the place gives the meaning, and a value


@dataclass
class _Object:
    line: int
    properties: dict[str, str] = field(default_factory=dict)
    buses: dict[str, str] = field(default_factory=dict)  # by terminal or winding

    def edit(self, fields: Fields) -> None:
        for name, value in fields:
            if name == "buses":
                self.buses = {str(n): b for n, b in enumerate(re.findall(r"[^\s,\"']+", value), 1)}
            elif name in ("bus", "bus1", "bus2"):
                self.buses[name[3:] or self.properties.get("wdg", "1")] = value
            else:
                self.properties[name] = value


def read(path: Path, text: str) -> list[Grid]:
    tables: dict[str, list[Record]] = {"bus": [], "line": []}
    buses: dict[str, int] = {}
    for (kind, name), found in _objects(path, text).items():
        ends = list(dict.fromkeys(bus.partition(".")[0].lower() for bus in found.buses.values()))
        if not 0 < len(ends) <= _MAX_WINDINGS or (kind == "line" and len(found.buses) < 2):
            raise located(path, found.line, f"a {kind} must name its buses, as in bus1=")
        on = all(found.properties.get(p, "y")[:1].lower() in "yt" for p in ("enabled", " closed"))
        for end in ends:
            buses.setdefault(end, found.line)
        if kind in _ELEMENTS:
            powers = {p: v for p, v in found.properties.items() if p in ("kw", "kvar", "kva")}
            record = {"name": name, "bus": ends[0], "in_service": on, **powers}
            tables.setdefault(kind, []).append((found.line, record))
        else:
            tables["line"] += [
                (found.line, {"from": a, "to": b, "in_service": on})
                for a, b in combinations(ends, 2)
            ]
    tables["bus"] = [(line, {"node": bus}) for bus, line in buses.items()]
    grids = [from_records(str(path), name, rows) for name, rows in tables.items() if rows]
    if not grids:
        raise located(path, None, "is an OpenDSS script with no lines or loads")
    if scaled := re.search(r"(?i)\b(load|gen)mult\b", text):
        row = Row(text.count("\n", 0, scaled.start()) + 1, [])
        grids[0].cautions.append(grids[0].at(row, f"{scaled[0]} is not applied"))
    return grids


def _objects(path: Path, text: str) -> dict[tuple[str, str], _Object]:
    objects: dict[tuple[str, str], _Object] = {}
    current = None
    for line, verb, fields in _commands(text):
        if verb in _UNREAD:
            advice = "put what it reads or changes into this file, or export the tables as CSV"
            raise located(path, line, f"OpenDSS's {verb} is not followed; {advice}")
        if verb in ("new", "edit", *_SWITCHED) and fields:
            kind, _, name = fields.pop(0)[1].lower().partition(".")
            if verb == "new" and kind in _BRANCHES + _ELEMENTS:
                objects.setdefault((kind, name), _Object(line))
            current = objects.get((kind, name))
            if not current and kind in _BRANCHES + _ELEMENTS:
                raise located(path, line, f"changes a {kind} that no line above defines")
        elif verb not in ("~", "more", "m"):
            continue
        if current and verb in _SWITCHED:
            current.edit([("enabled" if "able" in verb else " closed", _SWITCHED[verb])])
        elif current:
            if any(name in ("", "like") for name, _ in fields):
                raise located(path, line, "each property needs its name and value, as in kW=")
            current.edit(fields)
    return objects


def _commands(text: str) -> Iterator[tuple[int, str, Fields]]:
    text = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)
    for line, command in enumerate(text.replace("~", "~ ").split("\n"), 1):
        fields = [(n.lower(), v.strip("\"'[](){} ")) for n, v in _FIELD.findall(command)]
        if fields and fields[0][0].count(".") > 1:  # Load.house.kW=2
            target, _, name = fields[0][0].rpartition(".")
            yield line, "edit", [("", target), (name, fields[0][1]), *fields[1:]]
        elif fields:
            yield line, fields[0][1].lower(), fields[1:]
