"""What a node loads, and the few files that decide it. shared/hushmean/runtime.py says why."""

import ast

import pytest

from hushmean_host.deploy.trim.source import sources, tree_of
from support import micropython

PROGRAM = """
import sys
from portable.support import Ring
assert Ring(("1", "2", "6"), %r).run() == ["3.000"] * 3
print(*{name.split(".")[1] for name in sys.modules if name.startswith("hushmean.")})
"""
PARTS = {"exact": {"exact"}, "consensus": {"consensus", "paillier", "arith"}}

TREES = {name: tree_of(path) for name, path in sources().items()}
KNOW_THE_RUNTIME = {
    "runtime", "arith/__init__", "crypto/__init__", "exact/codes",
    "device/__init__", "readings/__init__", "transports/kinds", "station/assembly",
    "calls/connection", "__init__",
}  # fmt: skip
UNLOAD = {
    "crypto/shelf", "exact/method", "node",
    "program/__init__", "station/__init__", "station/assembly", "station/timetable",
}  # fmt: skip
LOAD_LATE = UNLOAD | {
    # They choose a dialect, a mode or a kind of program.
    "epochs/dialect", "stages/dialect", "exact/modes", "exact/checked", "exact/unchecked",
    "__init__",
    "readings/cpython_arrays", "question/answer", "crypto/cpython_openssl",
    "question/cpython_numbers",
    "program/sources", "station/steward",
    # What runs once, or seldom.
    "arith/ring", "link/link", "paillier/__init__", "stages/roster", "epochs/patient",
    "calls/connection", "program/sensor", "transports/switchboard",
    # What only some nodes have: Paillier, a UART, a duty cycle, Windows.
    "settings/schema", "device/storage", "transports/framed", "transports/radio",
    "transports/__init__",
}  # fmt: skip


@pytest.mark.parametrize(
    "settings",
    [{"method": "exact"}, {"method": "consensus", "key_bits": 256, "encrypt": "first-round"}],
    ids=lambda settings: settings["method"],
)
def test_a_node_loads_only_its_own_method(settings):
    loaded = set(micropython("-c", PROGRAM % settings).split())
    assert loaded & set().union(*PARTS.values()) == PARTS[settings["method"]]


def within_functions(tree):
    functions = [n for n in ast.walk(tree) if isinstance(n, ast.FunctionDef | ast.AsyncFunctionDef)]
    return [node for function in functions for node in ast.walk(function)]


def named(name, nodes):
    return any(name in (getattr(n, "id", None), getattr(n, "attr", None)) for n in nodes)


def files_that(do):
    return {name.partition("/")[2].removesuffix(".py") for name, tree in TREES.items() if do(tree)}


def late_imports(tree):
    return [n for n in within_functions(tree) if isinstance(n, ast.Import | ast.ImportFrom)]


def test_few_files_ask_which_runtime_this_is_and_only_at_their_top():
    assert files_that(lambda tree: named("MICROPYTHON", ast.walk(tree))) == KNOW_THE_RUNTIME
    assert files_that(lambda tree: named("MICROPYTHON", within_functions(tree))) == {"runtime"}


def test_few_files_load_late_or_unload():
    assert files_that(late_imports) <= LOAD_LATE
    assert files_that(lambda tree: named("unload", ast.walk(tree))) <= UNLOAD


def test_the_core_imports_no_built_in_module_inside_a_function():
    """MicroPython searches the flash each time, which takes a Pico 20 ms."""
    core = [
        t for name, t in TREES.items() if name.startswith("hushmean/") and "cpython_" not in name
    ]
    assert all(getattr(node, "level", 0) for tree in core for node in late_imports(tree))
