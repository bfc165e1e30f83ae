"""What is done to the node program before mpy-cross. The board tests run the outcome."""

import ast
from pathlib import Path

import pytest

from hushmean_host.deploy import trim
from hushmean_host.deploy.trim import adapted, trimmed
from hushmean_host.deploy.trim.constants import fold_constants
from hushmean_host.deploy.trim.folders import flat_files, flat_imports
from hushmean_host.deploy.trim.names import renamed, shared_names
from hushmean_host.deploy.trim.source import board_sources

ON_BOARDS = board_sources().values()


def outline(source):
    nodes = ast.walk(ast.parse(source))
    return {(n.lineno, n.end_lineno) for n in nodes if isinstance(n, ast.FunctionDef | ast.Return)}


def capitals(source):
    """The upper-case names that it defines, and those that it uses."""
    nodes = list(ast.walk(ast.parse(source)))
    names = [n for n in nodes if isinstance(n, ast.Name)]
    used = {n.id for n in names} | {n.attr for n in nodes if isinstance(n, ast.Attribute)}
    used |= {n.name for n in nodes if isinstance(n, ast.alias)}
    defined = {n.id for n in names if isinstance(n.ctx, ast.Store)}
    return set(filter(str.isupper, defined)), set(filter(str.isupper, used))


def test_functions_keep_their_lines():
    for path in ON_BOARDS:
        assert outline(trimmed(path)) <= outline(path.read_text()), path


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


def test_every_module_has_a_place_of_its_own_on_a_board():
    assert len(flat_files(dict.fromkeys(board_sources(), b""))) == len(ON_BOARDS)
    source = "from hushmean.exact import method as m; unload('hushmean.link.wire', 'hushmean')"
    assert flat_imports(source) == "import hm_exact_method as m; unload('hm_wire', 'hushmean')"


def test_renaming_changes_no_string():
    def strings(source):
        return [n.value for n in ast.walk(ast.parse(source)) if isinstance(n, ast.Constant)]

    for path in ON_BOARDS:
        assert strings(trimmed(path)) == strings(adapted(path)), path
        assert not any(isinstance(n, ast.JoinedStr) for n in ast.walk(ast.parse(trimmed(path))))


def test_names_are_shared_only_where_they_cannot_meet():
    public = "def agree(timeout): return Child(1, timeout).get(100), '_total'[1:] + ' amount'"
    base = "class Base:\n def __init__(self, amount, timeout): self._sum = amount + timeout"
    child = "class Child(Base):\n def get(self, extra): self._own = 10; return self._add(extra)"
    child += "\n def _add(self, more): return self._own + more + getattr(self, 'x', 0)"
    program = [public, base + "\n def total(self): return self._sum", child, "_apart = 1"]
    names = shared_names(program, public)
    assert set(names) == {"amount", "extra", "more", "_sum", "_own", "_add", "_apart"}
    assert len(set(names.values())) == len(names) - 1
    scope = {}
    exec("\n".join(renamed(source, names) for source in program[:3]), scope)
    assert scope["agree"](timeout=2) == (110, "total amount")
    made = scope["Child"](1, 2)
    assert (made.get(0), made.total()) == (10, 3)


def test_what_was_kept_is_used_only_while_no_source_changes(monkeypatch):
    fresh, read = trim._trimmed_program.__wrapped__, Path.read_bytes
    program = fresh()
    monkeypatch.setattr(trim, "shared_names", None)
    assert fresh() == program
    monkeypatch.setattr(Path, "read_bytes", lambda p: read(p) + b"#" * (p.name == "wire.py"))
    with pytest.raises(TypeError, match="not callable"):
        fresh()
