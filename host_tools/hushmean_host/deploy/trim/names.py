"""Parameters and private names become _0, _1 and so on, which unrelated files can share.

A name is changed alike wherever it stands. Two may become one only if they never meet: in a file,
or in files whose classes inherit from each other.
"""

from __future__ import annotations

import ast
import builtins
import itertools
import re
from collections.abc import Iterable, Mapping

# Comments and strings are matched only to be passed over.
_WORD = re.compile(r"""#.*|\w?(?:"{3}[\s\S]*?"{3}|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')|\w+""")


def renamed(source: str, names: Mapping[str, str]) -> str:
    return _WORD.sub(lambda word: names.get(word[0], word[0]), source)


def shared_names(program: Iterable[str], public: str) -> dict[str, str]:
    """For those sources, of which users call the functions in `public` by keyword."""
    files = {source: list(ast.walk(ast.parse(source))) for source in program}
    free = _internal([node for nodes in files.values() for node in nodes])
    free -= set(_WORD.findall(public))
    for source in files:
        if "@micropython." in source:  # an assembler's parameters are its registers
            free -= set(_WORD.findall(source))
    families = [free.intersection(_WORD.findall("\n".join(f))) for f in _families(files)]
    names: dict[str, str] = {}
    for name in sorted(free):
        taken = {names.get(other) for family in families if name in family for other in family}
        names[name] = next(new for n in itertools.count() if (new := f"_{n}") not in taken)
    return names


def _internal(nodes: list[ast.AST]) -> set[str]:
    """Names that the program gives, and that neither a library nor a log could know."""
    parameters, defined, used = set(), set(), set()
    spelt = {"self", *dir(builtins)}
    for node in nodes:
        match node:
            case ast.arg(arg=name):
                parameters.add(name)
            case ast.keyword(arg=str(name)) | ast.Constant(value=str(name)):
                spelt.add(name)
            case ast.alias(name=name) | ast.ImportFrom(module=str(name)):
                spelt.update(name.split("."))
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
                defined.add(name)
                used.add(name)
            case ast.Name(id=name, ctx=ast.Store()):
                defined.add(name)
            case ast.Attribute(attr=name):
                used.add(name)
                if isinstance(node.ctx, ast.Store):
                    defined.add(name)
    return ({name for name in defined if re.match("_[A-Za-z]", name)} | parameters - used) - spelt


def _families(files: Mapping[str, list[ast.AST]]) -> list[set[str]]:
    """The sources, grouped by the names of their classes and of those classes' bases."""
    families: list[tuple[set[str], set[str]]] = []
    for source, nodes in files.items():
        sources, kin = {source}, set()
        for node in nodes:
            if isinstance(node, ast.ClassDef):
                kin |= {node.name, *(ast.unparse(base).split(".")[-1] for base in node.bases)}
            elif isinstance(node, ast.alias) and node.asname and not node.name.islower():
                kin |= {node.name, node.asname}  # a class under another name
        for family in [family for family in families if family[1] & kin]:
            families.remove(family)
            sources, kin = sources | family[0], kin | family[1]
        families.append((sources, kin))
    return [sources for sources, _ in families]
