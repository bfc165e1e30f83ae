"""The node program's source, and edits to it that keep each line where it is."""

from __future__ import annotations

import ast
from collections.abc import Iterable
from functools import cache
from importlib.util import find_spec
from pathlib import Path

PACKAGES = ("hushmean", "hushmean_node")
_CPYTHON_ONLY = ("cpython_", "__main__")  # how such a file's name begins

Edit = tuple[ast.stmt | ast.expr, str]


@cache
def package_path(name: str) -> Path:
    spec = find_spec(name)
    assert spec and spec.origin, name
    return Path(spec.origin).parent


def sources() -> dict[str, Path]:
    return {
        path.relative_to(root.parent).as_posix(): path
        for root in map(package_path, PACKAGES)
        for path in sorted(root.rglob("*.py"))
    }


def board_sources() -> dict[str, Path]:
    return {n: path for n, path in sources().items() if not path.name.startswith(_CPYTHON_ONLY)}


@cache
def tree_of(path: Path) -> ast.Module:
    return ast.parse(path.read_bytes())


def spelling(node: ast.AST) -> str:
    """Of `name` or `name.field`, and empty for all else."""
    match node:
        case ast.Name(name):
            return name
        case ast.Attribute(ast.Name(name), field):
            return f"{name}.{field}"
    return ""


def edited(source: str, edits: Iterable[Edit]) -> str:
    lines = source.encode().splitlines(keepends=True)  # the parser counts columns in bytes
    for node, text in sorted(edits, key=lambda e: (e[0].lineno, e[0].col_offset), reverse=True):
        first, last = node.lineno - 1, (node.end_lineno or 0) - 1
        line = lines[first][: node.col_offset] + text.encode() + lines[last][node.end_col_offset :]
        lines[first : last + 1] = [line] + [b"\n"] * (last - first)
    return b"".join(lines).decode()
