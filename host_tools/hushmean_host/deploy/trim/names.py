"""Parameters and private fields are renamed _0, _1 and so on, which all modules can share."""

from __future__ import annotations

import ast
import builtins
from collections.abc import Iterator
from functools import cache
from typing import TypeGuard

from .source import Edit, edited, sources, spelling, tree_of


def share_names(text: str) -> str:
    if "@micropython." in text:  # an assembler's parameters are its registers
        return text
    tree = ast.parse(text)
    return edited(text, [*_parameters(tree), *_private_fields(tree)])


def _parameters(tree: ast.Module) -> Iterator[Edit]:
    """One name for another throughout a file changes nothing, if it is only ever a local's."""
    outside = [s for s in tree.body if not isinstance(s, ast.FunctionDef | ast.ClassDef)]
    kept = _spoken_for() | {n.id for s in outside for n in ast.walk(s) if isinstance(n, ast.Name)}
    new = _numbered({node.arg for node in ast.walk(tree) if isinstance(node, ast.arg)} - kept)
    return _renamed(tree, new)


def _renamed(parent: ast.AST, new: dict[str, str]) -> Iterator[Edit]:
    for node in ast.iter_child_nodes(parent):
        if isinstance(node, ast.arg) and node.arg in new:
            yield node, new[node.arg]
        elif isinstance(node, ast.Name) and node.id in new:
            yield node, new[node.id]
        else:
            yield from _renamed(node, new)


def _private_fields(tree: ast.Module) -> Iterator[Edit]:
    """Those that one class keeps to itself: it has no relatives that could share them."""
    for owner in tree.body:
        if isinstance(owner, ast.ClassDef) and not owner.bases and owner.name not in _bases():
            uses = [node for node in ast.walk(owner) if _is_private_field(node)]
            fields = {node.attr for node in uses if isinstance(node.ctx, ast.Store)}
            new = _numbered(fields - _spoken_for())
            yield from ((node, "self." + new[node.attr]) for node in uses if node.attr in new)


def _is_private_field(node: ast.AST) -> TypeGuard[ast.Attribute]:
    return isinstance(node, ast.Attribute) and spelling(node).startswith("self._")


def _numbered(names: set[str]) -> dict[str, str]:
    return {name: f"_{number}" for number, name in enumerate(sorted(names))}


@cache
def _spoken_for() -> set[str]:
    """Names that mean something beyond one scope: in the program, or to those who call it."""
    public = tree_of(sources()["hushmean_node/__init__.py"])
    names = {"self", *dir(builtins), *(n.arg for n in ast.walk(public) if isinstance(n, ast.arg))}
    for node in _program():
        match node:
            case ast.Attribute(attr=name) if not _is_private_field(node):
                names.add(name)
            case ast.keyword(arg=str(name)) | ast.Constant(value=str(name)):
                names.add(name)
            case ast.alias():
                names.add(node.asname or node.name)
            case ast.Global() | ast.Nonlocal():
                names.update(node.names)
            case ast.ClassDef():
                names.add(node.name)
                values = [s for s in node.body if isinstance(s, ast.Assign | ast.AnnAssign)]
                names.update(n.id for s in values for n in ast.walk(s) if isinstance(n, ast.Name))
            case ast.FunctionDef() | ast.AsyncFunctionDef() | ast.ExceptHandler():
                names.add(node.name or "")
    return names


@cache
def _bases() -> set[str]:
    """Classes that have children, or may have under another name."""
    names = {node.name for node in _program() if isinstance(node, ast.alias) and node.asname}
    classes = [node for node in _program() if isinstance(node, ast.ClassDef)]
    return names | {spelling(base).rpartition(".")[2] for node in classes for base in node.bases}


@cache
def _program() -> list[ast.AST]:
    return [node for path in sources().values() for node in ast.walk(tree_of(path))]
