"""Puts each constant's value in its place: any upper-case name that is bound to a small integer.

MicroPython folds only `_NAME = const(n)`, within one file. `TYPE_CHECKING` and `MICROPYTHON` are
constants too, so the branches that a board never takes go with them.
"""

from __future__ import annotations

import ast
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from .source import CPYTHON_ONLY, PACKAGES, Edit, edited, package_path, spelling, tree_of

_SMALL = range(-(1 << 30), 1 << 30)  # any other integer would be an object, at each use
_ARITHMETIC = (
    ast.Constant, ast.Name, ast.BinOp, ast.UnaryOp, ast.operator, ast.unaryop, ast.Load, ast.Call,
    ast.BoolOp, ast.boolop,
)  # fmt: skip

Constants = dict[str, int]  # by their spelling in one module: `GUARD`, `wire.STAGE`


@cache
def fold_constants(path: Path) -> str:
    return edited(path.read_text("utf-8"), _edits(path, tree_of(path), _constants(path)))


def _edits(path: Path, node: ast.AST, known: Constants) -> Iterator[Edit]:
    if isinstance(node, ast.stmt) and (_target(node) in (*known, "__all__") or _is_idle(node)):
        yield node, "pass"
    elif isinstance(node, ast.If) and (test := _number(node.test, known)) is not None:
        yield node.test, str(test)
        dead, live = (node.orelse, node.body) if test else (node.body, node.orelse)
        yield from ((child, "else: pass" if _is_elif(child, node) else "pass") for child in dead)
        yield from (edit for child in live for edit in _edits(path, child, known))
    elif isinstance(node, ast.ImportFrom):
        kept = [a for a in node.names if (a.asname or a.name) not in (*known, "const")]
        yield node, ast.unparse(_absolute(path, node, kept)) if kept else "pass"
    elif isinstance(node, ast.Name | ast.Attribute) and spelling(node) in known:
        yield node, f"({known[spelling(node)]})"  # which does not compile if it is assigned to
    else:
        for child in ast.iter_child_nodes(node):
            yield from _edits(path, child, known)


def _is_elif(child: ast.stmt, node: ast.If) -> bool:
    return child.col_offset == node.col_offset


def _is_idle(node: ast.stmt) -> bool:
    """`const` itself, or a method that only says that subclasses must have it."""
    if not isinstance(node, ast.FunctionDef) or node.decorator_list:
        return False
    last = node.body[-1]
    abstract = isinstance(last, ast.Raise) and spelling(last.exc or last) == "NotImplementedError"
    return node.name == "const" or (
        abstract and len(node.body) == 1 + bool(ast.get_docstring(node))
    )


def _absolute(path: Path, node: ast.ImportFrom, names: list[ast.alias]) -> ast.ImportFrom:
    origin = _origin(path, node)
    for root in map(package_path, PACKAGES):
        if origin and origin.is_relative_to(root):
            return ast.ImportFrom(".".join(origin.relative_to(root.parent).parts), names, 0)
    return ast.ImportFrom(node.module, names, node.level)


def _constants(path: Path) -> Constants:
    """Its own, and those of the modules that it imports."""
    known = dict(_exports(path))
    for node in ast.walk(tree_of(path)):
        if isinstance(node, ast.ImportFrom) and (origin := _origin(path, node)):
            known |= _imported(origin, node)
            for alias in node.names:
                if module := _file(origin / alias.name):
                    prefix = alias.asname or alias.name
                    known |= {f"{prefix}.{name}": n for name, n in _exports(module).items()}
    return known


@cache
def _exports(path: Path) -> Constants:
    known: Constants = {}
    for node in tree_of(path).body:
        name = _target(node)
        if isinstance(node, ast.ImportFrom) and (origin := _origin(path, node)):
            known |= _imported(origin, node)
        elif name == "MICROPYTHON":
            known[name] = True
        elif name.isupper() and (value := _number(getattr(node, "value", None), known)) is not None:
            known[name] = value
    return known


def _imported(origin: Path, node: ast.ImportFrom) -> Constants:
    names, module = [alias for alias in node.names if alias.name.isupper()], _file(origin)
    theirs = _exports(module) if names and module else {}
    return {a.asname or a.name: theirs[a.name] for a in names if a.name in theirs}


def _number(value: ast.expr | None, known: Constants) -> int | None:
    if value is None or not all(isinstance(part, _ARITHMETIC) for part in ast.walk(value)):
        return None
    try:
        number = eval(ast.unparse(value), {"__builtins__": {}, "const": int, **known})
    except NameError:
        return None
    return number if isinstance(number, int) and number in _SMALL else None


def _target(node: ast.stmt) -> str:
    match node:
        case ast.Assign(targets=[ast.Name(name)]) | ast.AnnAssign(target=ast.Name(name)):
            return name
    return ""


def _origin(path: Path, node: ast.ImportFrom) -> Path | None:
    """Where it imports from, without a suffix, if that is in the program."""
    parts = node.module.split(".") if node.module else []
    if node.level:
        return path.parents[node.level - 1].joinpath(*parts)
    return package_path(parts[0]).joinpath(*parts[1:]) if parts[0] in PACKAGES else None


def _file(module: Path) -> Path | None:
    """None for CPython's twin of a module, whose constants are not a board's."""
    if module.name.startswith(CPYTHON_ONLY):
        return None
    return next(filter(Path.is_file, (module / "__init__.py", module.with_suffix(".py"))), None)
