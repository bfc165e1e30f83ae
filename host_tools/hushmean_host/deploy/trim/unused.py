"""Takes out each function, method and class whose name nothing else in one node's program uses,
and each abstract method.
"""

from __future__ import annotations

import ast
from collections import defaultdict
from collections.abc import Iterator

from .source import Edit, Function, Program, edited, nodes_of, parsed


def without_dead_code(program: Program, known: set[str]) -> Program:
    """`known` are the names that code outside the program may use."""
    uses: dict[str, set[str]] = defaultdict(set)  # by the definitions of that name; "" is the rest
    for source in program.values():
        _gather(parsed(source).body, "", uses)
    live, found = set(), {"", *known}
    while found:
        live |= found
        found = {used for name in found for used in uses.get(name, ())} - live
    dead = uses.keys() - live
    return {m: edited(s, _edits(parsed(s), dead)) for m, s in program.items()}


def _gather(body: list[ast.stmt], owner: str, uses: dict[str, set[str]]) -> None:
    for node in body:
        if isinstance(node, ast.ClassDef):
            uses[node.name].update(name for base in node.bases for name in _used(base))
            _gather(node.body, node.name, uses)
        elif isinstance(node, Function) and not node.name.startswith("__"):
            uses[node.name].update(_used(node))
        else:
            uses[owner].update(_used(node))


def _used(root: ast.AST) -> Iterator[str]:
    """To import a name is not yet to use it, unless it gets another."""
    for node in nodes_of(root):
        match node:
            case ast.Name(name) | ast.Attribute(attr=name) | ast.Constant(str(name)):
                yield name
            case ast.alias(name, str(other)) if other != name:
                yield name


def _is_abstract(node: ast.stmt) -> bool:
    match node:
        case ast.FunctionDef(body=[*_, ast.Raise(ast.Name("NotImplementedError"))] as body):
            return len(body) == 1 + (ast.get_docstring(node) is not None)
    return False


def _edits(root: ast.AST, dead: set[str]) -> Iterator[Edit]:
    for node in ast.iter_child_nodes(root):
        if isinstance(node, Function | ast.ClassDef) and (node.name in dead or _is_abstract(node)):
            whole = ast.copy_location(ast.Pass(), node)
            whole.lineno = min(part.lineno for part in (node, *node.decorator_list))
            yield whole, "pass"
        elif isinstance(node, ast.ImportFrom) and any(a.name in dead for a in node.names):
            kept = [alias for alias in node.names if alias.name not in dead]
            yield node, ast.unparse(ast.ImportFrom(node.module, kept, 0)) if kept else "pass"
        elif isinstance(node, ast.stmt | ast.ExceptHandler):
            yield from _edits(node, dead)
