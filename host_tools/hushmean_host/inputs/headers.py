"""What people and programs call their sheets and columns, in lower case."""

from __future__ import annotations

import re
from decimal import Decimal

from .grid import fold, is_number

NODE_SHEETS = ("nodes", "node", "buses", "bus", "vertices")
EDGE_SHEETS = (
    "edges", "edge", "links", "lines", "line", "branch", "branches", "transformers", "trafo",
    "trafo3w", "impedance", "dcline", "tcsc", "switch",
)  # fmt: skip
ELEMENT_SHEETS = (
    "load", "loads", "asymmetric_load", "motor", "sgen", "asymmetric_sgen", "gen", "generator",
    "generators", "pvsystem", "storage", "storage_units", "ward", "xward",
)  # fmt: skip
SHEETS = NODE_SHEETS + EDGE_SHEETS + ELEMENT_SHEETS

# In order of preference. "node" itself needs no guess, so is not here. Squeezed, as below.
NAMES = (
    "id", "name", "label", "nodeid", "nodename", "nodes", "bus", "busi",
    "busid", "vertex", "mote", "moteid", "sensor", "sensorid", "device", "deviceid",
    "meter", "meterid", "station", "site", "host", "index",
)  # fmt: skip
NEIGHBOURS = ("neighbours", "neighbors")
DEVICE_COLUMNS = ("identity", "board", "link", "address", "port", "ssh")
TIMES = ("time", "timestamp", "date", "datetime", "snapshot", "epoch", "hour", "step", "t")
IN_SERVICE = ("in_service", "active", "status", "br_status", "closed")

PLAIN_ENDS = ("a", "b")
THREE_WINDINGS = ("hv_bus", "mv_bus", "lv_bus")
SWITCH_ENDS = ("bus", "element")

# As `squeeze` leaves them.
_ENDS = (
    ("source", "target"), ("sourcelabel", "targetlabel"), ("from", "to"), ("src", "dst"),
    ("src", "dest"), ("source", "destination"), ("source", "dest"), ("bus0", "bus1"),
    ("bus1", "bus2"), ("frombus", "tobus"), ("fbus", "tbus"), ("hvbus", "lvbus"), SWITCH_ENDS,
    ("fromnode", "tonode"), ("fromnodeid", "tonodeid"), ("fromid", "toid"),
    ("sourceid", "targetid"), ("node1", "node2"), ("nodea", "nodeb"), ("id1", "id2"),
    ("vertex1", "vertex2"), ("sender", "receiver"), ("parent", "child"), ("u", "v"), ("i", "j"),
)  # fmt: skip

_MONTH = (
    r"(jan(uary?)?|feb(ruary?)?|m[aä]r(ch|z)?|apr(il)?|ma[iy]|ju(n[ei]?|l[iy]?)|aug(ust)?"
    r"|sep(t|tember)?|o[ck]t(ober)?|(nov|de[cz])(ember)?)\.?"
)
_TIME = re.compile(
    r"((mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?("
    r"\d{4}[-./]\d\d?[-./]\d\d?|\d\d?[-./]\d\d?[-./]\d{2,4}|\d{4}-(\d\d|w\d\d|q\d)"
    rf"|\d\d?\.?[- /]?{_MONTH}[- /]?\d{{2,4}}|{_MONTH}[- ](\d\d?,? )?\d{{2,4}}"
    r"|\d\d?:\d\d(:\d\d)?)(,?[ t._].*)?",
    re.IGNORECASE,
)
_TIME_PART = re.compile(r"\d+|[^\W\dt_][^\W\d_]*|\+|(?<=:\d\d)-|(?<=:\d\d)\.\d+")


def squeeze(column: str) -> str:
    """The same for in_service, "in service" and inservice."""
    return re.sub("(?<=[a-z])[ _-](?=[a-z0-9])", "", column)


def ends_in(columns: list[str]) -> list[tuple[str, str]]:
    """The pairs of columns that are named like the ends of an edge."""
    if set(PLAIN_ENDS) <= set(columns):
        return [PLAIN_ENDS]
    return named_ends_in(columns)


def named_ends_in(columns: list[str]) -> list[tuple[str, str]]:
    named = {squeeze(column): column for column in columns}
    if "bus0" in named:  # PyPSA's bus2 is a further port of a link
        named.pop("bus2", None)
    return [(named[a], named[b]) for a, b in _ENDS if a in named and b in named]


def is_time(cell: str) -> bool:
    return bool(_TIME.fullmatch(cell))


def meaning(label: str) -> str:
    """The same for 2 and 2.0, and for 7.6.2020 and 07/06/2020 00:00. No parts change places."""
    label = fold(label)
    if is_number(label):
        return format(Decimal(label.replace(",", ".").replace("\u2212", "-")).normalize(), "f")
    if is_time(label):
        parts = (part.lstrip("0") or "0" for part in _TIME_PART.findall(label))
        return re.sub("( 0)+$", "", " ".join(["at", *parts]))
    return label
