"""The node program's source, and edits to it that keep each line where it is."""

from __future__ import annotations

import ast
import re
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from importlib.util import find_spec
from pathlib import Path

PACKAGES = ("hushmean", "hushmean_node")
CPYTHON_ONLY = ("cpython_", "__main__")  # how such a file's name begins

# Comments and strings are matched only to be passed over.
_WORD = re.compile(r"""#.*|\w?(?:"{3}[\s\S]*?"{3}|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')|\w+""")

Edit = tuple[ast.stmt | ast.expr, str]
Function = ast.FunctionDef | ast.AsyncFunctionDef
Program = dict[str, str]  # each module's source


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
    return {n: path for n, path in sources().items() if not path.name.startswith(CPYTHON_ONLY)}


@cache
def tree_of(path: Path) -> ast.Module:
    return ast.parse(path.read_bytes())


@cache
def parsed(source: str) -> ast.Module:
    return ast.parse(source)


@cache
def nodes_of(root: ast.AST) -> list[ast.AST]:
    """All that is in it, but for annotations, which MicroPython ignores."""
    nodes = [root]
    for node in nodes:
        for field, value in ast.iter_fields(node):
            if field not in ("annotation", "returns", "ctx"):
                values = value if isinstance(value, list) else [value]
                nodes += [child for child in values if isinstance(child, ast.AST)]
    return nodes


def outermost(body: list[ast.stmt]) -> Iterator[ast.AST]:
    """What runs in that body's own scope: of a function or a class, only the heading."""
    for node in body:
        if isinstance(node, ast.ClassDef):
            yield from (node, *(part for base in node.bases for part in nodes_of(base)))
        elif isinstance(node, Function):
            heading = [*node.decorator_list, *node.args.defaults]
            yield from (node, *(part for value in heading for part in nodes_of(value)))
        else:
            yield from nodes_of(node)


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


def renamed(source: str, names: Mapping[str, str]) -> str:
    return _WORD.sub(lambda word: names.get(word[0], word[0]), source)
