"""On MicroPython, with the whole core within reach, a node loads only its own method."""

import ast

import pytest

from support import ROOT, micropython

PROGRAM = """
import sys
from portable.support import Ring
assert Ring(("1", "2", "6"), %r).run() == ["3.000"] * 3
print(*{name.split(".")[1] for name in sys.modules if name.startswith("hushmean.")})
"""
PARTS = {"exact": {"exact"}, "consensus": {"consensus", "paillier", "arith"}}


@pytest.mark.parametrize(
    "settings",
    [{"method": "exact"}, {"method": "consensus", "key_bits": 256, "encrypt": "first-round"}],
    ids=lambda settings: settings["method"],
)
def test_a_node_loads_only_its_own_method(settings):
    loaded = set(micropython("-c", PROGRAM % settings).split())
    assert loaded & set().union(*PARTS.values()) == PARTS[settings["method"]]


def test_the_core_imports_no_built_in_module_inside_a_function():
    """MicroPython searches the flash each time, which takes a Pico 20 ms."""
    late = {
        name
        for path in (ROOT / "shared").rglob("*.py")
        for function in ast.walk(ast.parse(path.read_text()))
        if isinstance(function, ast.FunctionDef)
        for node in ast.walk(function)
        if isinstance(node, ast.Import | ast.ImportFrom) and not getattr(node, "level", 0)
        for name in (getattr(node, "module", None) or alias.name for alias in node.names)
    }
    assert late == set()
