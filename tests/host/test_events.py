"""The one definition of events, against what nodes emit and what the manual says."""

import ast
import re
import subprocess
import sys
from typing import get_type_hints

import pytest

from hushmean_host.events.kinds import KINDS, is_event
from hushmean_host.graph.network import ring
from support import ROOT, Watched

_SOURCES = ("shared", "firmware", "host_tools/hushmean_host/lab")


def emitted_in(source):
    """Kinds given to `emit` or `note`, and those under an "event" key."""
    for node in ast.walk(ast.parse(source)):
        named = []
        if isinstance(node, ast.Call) and re.search(r"(emit|\.note)$", ast.unparse(node.func)):
            named = node.args[:1]
        elif isinstance(node, ast.Dict):
            pairs = zip(node.keys, node.values, strict=True)
            named = [value for key, value in pairs if getattr(key, "value", None) == "event"]
        for name in named:
            options = [name.body, name.orelse] if isinstance(name, ast.IfExp) else [name]
            yield from (option.value for option in options if isinstance(option, ast.Constant))


def test_every_kind_in_the_source_is_defined():
    paths = [path for folder in _SOURCES for path in (ROOT / folder).rglob("*.py")]
    emitted = {kind for path in paths for kind in emitted_in(path.read_text())}
    assert {"boot", "interaction", "status", "missed"} <= emitted
    assert emitted - KINDS.keys() == set()


def test_every_kind_and_field_is_documented():
    manual = (ROOT / "docs/formats.md").read_text()
    introduction, table = manual.split("| `event` | Fields |\n|---|---|\n")
    rows = [row.split(" | ", 1) for row in table.split("\n\n")[0].splitlines()]
    documented = {name: text for names, text in rows for name in re.findall(r"`(.+?)`", names)}
    assert documented.keys() == KINDS.keys()
    common = introduction.split("`records.jsonl`")[-1]
    for name, kind in KINDS.items():
        text = common + documented[name]
        assert [field for field in get_type_hints(kind) if f"`{field}`" not in text] == [], name


@pytest.mark.parametrize(
    "settings",
    [
        {"trace": True, "encrypt": "first-round"},
        {"method": "exact", "dialect": 3, "mode": "histogram", "bins": 3},
    ],
)
def test_real_nodes_emit_what_is_defined_and_no_more(settings):
    world = Watched(ring((1, 2, 6)), period="10", **settings)
    world.boot_all()
    world.settle(5)
    world.switch_off("n1")
    world.settle(30)
    assert {"interaction", "result", "session-down", "paused"} <= {e["event"] for e in world.events}
    for event in world.events:
        assert is_event(event), event
        assert event.keys() - {"epoch", "attempt"} <= get_type_hints(KINDS[event["event"]]).keys()


@pytest.mark.parametrize(
    "fields",
    [{"epoch": -1}, {"epoch": True}, {"epoch": 1 << 64}, {"result": "=1+1"}, {"result": []},
     {"result": "1\n"}, {"result": None}, {"partial": 0}, {"heap": "1"}, {"event": ["result"]}],
)  # fmt: skip
def test_a_field_of_the_wrong_type_is_refused(fields):
    good = {"event": "result", "epoch": 0, "result": "-1.5", "partial": False, "newer": [{}]}
    assert is_event(good)
    assert not is_event(good | fields)


def test_help_loads_no_heavy_library():
    script = """
import sys
from hushmean_host.cli import build_parser
for command in ("report", "reproduce"):
    assert "--help" in build_parser(command).format_help()
print(*{"matplotlib", "numpy", "scipy"} & sys.modules.keys())
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "\n"
