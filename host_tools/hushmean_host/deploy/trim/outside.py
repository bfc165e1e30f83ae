"""The names that the program shares with code outside it, which must keep their spelling."""

from __future__ import annotations

import ast
from collections.abc import Iterator

from .folders import OWN, flat_name
from .names import words_of
from .source import Function, nodes_of, parsed, spelling

_PUBLIC_CLASSES = ("Connection", "Result")  # of docs/api.md; and every exception


def outside_names(file: str, source: str) -> set[str]:
    tree = parsed(source)
    nodes = nodes_of(tree)
    if "@micropython." in source:  # an assembler's names are its registers and instructions
        return {word for node in ast.walk(tree) for word in words_of(node)}
    names = set() if flat_name(file).startswith(OWN) else set(_offered(tree.body))
    for node in tree.body:
        if isinstance(node, ast.ClassDef) and (node.name in _PUBLIC_CLASSES or _is_error(node)):
            names |= {node.name, *_offered(node.body)}
            names |= {word[5:] for word in map(spelling, nodes_of(node)) if word[:5] == "self."}
    imports = dict(_imports(nodes))
    has_library = not all(origin.startswith(OWN) for origin in imports.values())
    if has_library or not file.startswith("hushmean/"):  # the core does no I/O
        # Any object here may be a socket, a radio or a cipher, unless it is plainly our own.
        ours = {"self", *(name for name, origin in imports.items() if origin.startswith(OWN))}
        fields = [node for node in nodes if isinstance(node, ast.Attribute)]
        names |= {node.attr for node in fields if spelling(node.value) not in ours}
    return {name for name in names if not name.startswith("_")}


def _offered(body: list[ast.stmt]) -> Iterator[str]:
    """Its functions with their parameters, and what it imports."""
    for node in body:
        if isinstance(node, Function):
            yield from (node.name, *(parameter.arg for parameter in node.args.args))
        elif isinstance(node, ast.ImportFrom):
            yield from (alias.name for alias in node.names)


def _is_error(node: ast.ClassDef) -> bool:
    """A crash report gives its name."""
    return any(spelling(base).endswith(("Error", "Exception", "Violation")) for base in node.bases)


def _imports(nodes: list[ast.AST]) -> Iterator[tuple[str, str]]:
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            for alias in node.names:
                yield alias.asname or alias.name, getattr(node, "module", alias.name)
