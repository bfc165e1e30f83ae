"""What is done to the node program before mpy-cross. The board tests run the outcome."""

import ast

from hushmean_host.deploy.trim import trimmed
from hushmean_host.deploy.trim.constants import fold_constants
from hushmean_host.deploy.trim.names import share_names
from hushmean_host.deploy.trim.source import sources

ON_BOARDS = [path for path in sources().values() if not path.name.startswith("cpython_")]


def outline(source):
    nodes = ast.walk(ast.parse(source))
    return [(n.name, n.lineno, n.end_lineno) for n in nodes if isinstance(n, ast.FunctionDef)]


def capitals(source):
    """The upper-case names that it defines, and those that it uses."""
    nodes = list(ast.walk(ast.parse(source)))
    names = [n for n in nodes if isinstance(n, ast.Name)]
    used = {n.id for n in names} | {n.attr for n in nodes if isinstance(n, ast.Attribute)}
    used |= {n.name for n in nodes if isinstance(n, ast.alias)}
    defined = {n.id for n in names if isinstance(n.ctx, ast.Store)}
    return set(filter(str.isupper, defined)), set(filter(str.isupper, used))


def test_functions_keep_their_names_and_lines():
    for path in ON_BOARDS:
        assert outline(trimmed(path)) == outline(path.read_text()), path


def test_no_constant_is_taken_out_and_still_used():
    before = [capitals(path.read_text()) for path in ON_BOARDS]
    after = [capitals(trimmed(path)) for path in ON_BOARDS]
    gone = set().union(*(d for d, _ in before)) - set().union(*(d for d, _ in after))
    assert {"MICROPYTHON", "TYPE_CHECKING", "STAGE", "RUNNING"} <= gone
    assert not gone & set().union(*(used for _, used in after))


def test_a_constant_from_another_file_keeps_its_sign_and_precedence(tmp_path):
    (tmp_path / "far.py").write_text("LOW = 1 - 3\nHUGE = 1 << 62\n")
    (tmp_path / "near.py").write_text(
        "from . import far as f\nfrom .far import (\n    LOW as L,\n)\n"
        "x = 'é', L**2, f.LOW, f.HUGE\n"
    )
    assert fold_constants(tmp_path / "near.py").splitlines()[4] == "x = 'é', (-2)**2, (-2), f.HUGE"


def test_only_names_that_nobody_else_can_see_are_shared():
    source = """
shadowed = 10
class Lone:
    def __init__(self, amount, timeout):
        self._total = amount + timeout + shadowed
    def get(self, shadowed):
        return (lambda extra: self._total + extra)(shadowed)
"""
    shared = share_names(source)
    assert not any(name in shared for name in ("amount", "extra", "_total"))
    scope = {}
    exec(shared, scope)
    assert scope["Lone"](1, timeout=2).get(100) == 113
