"""The program's own names become _0, _1 and so on, each of which stands for many.

A name is changed alike wherever it stands. Two may become one only if they never meet: in a
module's globals, in a function, or in classes that inherit from each other.
"""

from __future__ import annotations

import ast
import builtins
import itertools
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from types import GeneratorType

from .folders import OWN
from .source import Function, Program, nodes_of, outermost, parsed, spelling

_TYPES = [kind for kind in vars(builtins).values() if isinstance(kind, type)] + [GeneratorType]
_BUILT_IN = {"self", *dir(builtins)}.union(*map(dir, _TYPES))


def shared_names(program: Program, known: set[str]) -> dict[str, str]:
    """`known` are the names that code outside the program may use, or give."""
    trees = [parsed(source) for source in program.values()]
    nodes = [node for tree in trees for node in nodes_of(tree)]
    families = _families(nodes)
    fields = set().union(*families, *map(globals_of, trees))
    own = fields | {node.arg for node in nodes if isinstance(node, ast.arg)}
    own -= {node.attr for node in nodes if isinstance(node, ast.Attribute)} - fields
    own -= {*known, *_BUILT_IN, *_spelt(nodes)}
    meets = defaultdict(list)
    for scope in [*families, *(scope for tree in trees for scope in _scopes(tree))]:
        taken: set[int] = set()
        for name in scope & own:
            meets[name].append(taken)
    uses = Counter(word for node in nodes for word in words_of(node))
    names = {}
    # The commonest come first, for a module's first 128 names take a byte less at each use.
    for name in sorted(meets, key=lambda name: (-uses[name], name)):
        if not name.startswith("__"):
            near = set().union(*meets[name])
            number = next(number for number in itertools.count() if number not in near)
            names[name] = f"_{number}"
            for taken in meets[name]:
                taken.add(number)
    return names


def globals_of(tree: ast.Module) -> set[str]:
    return set(_variables(outermost(tree.body)))


def words_of(node: ast.AST) -> list[str]:
    match node:
        case ast.Attribute(attr=name) | ast.Name(id=name) | ast.arg(arg=name):
            return [name]
        case ast.FunctionDef(name) | ast.AsyncFunctionDef(name) | ast.ClassDef(name):
            return [name]
        case ast.ExceptHandler(name=str(name)):
            return [name]
        case ast.alias(name, other):
            return [other or name]
    return []


def _variables(nodes: Iterable[ast.AST]) -> Iterator[str]:
    return (w for node in nodes if not isinstance(node, ast.Attribute) for w in words_of(node))


def _scopes(tree: ast.Module) -> Iterator[set[str]]:
    yield globals_of(tree)
    for node in nodes_of(tree):
        if isinstance(node, Function):
            yield {word for part in (node.args, *node.body) for word in _variables(nodes_of(part))}


def _families(nodes: list[ast.AST]) -> list[set[str]]:
    """The members of each group of classes that are related, by their names, to each other."""
    families: list[tuple[set[str], set[str]]] = []
    for node in nodes:
        if isinstance(node, ast.ClassDef):
            kin = {node.name, *(word for base in node.bases for word in words_of(base))}
            members = set(_variables(outermost(node.body)))
            members |= {word[5:] for word in map(spelling, nodes_of(node)) if word[:5] == "self."}
        elif isinstance(node, ast.alias) and node.asname and not node.name.islower():
            kin, members = {node.name, node.asname}, set()  # a class under another name
        else:
            continue
        for family in [family for family in families if family[0] & kin]:
            families.remove(family)
            kin, members = kin | family[0], members | family[1]
        families.append((kin, members))
    return [members for _, members in families]


def _spelt(nodes: list[ast.AST]) -> Iterator[str]:
    """Names that reach a log or `getattr`, or that a library defines."""
    for node in nodes:
        match node:
            case ast.keyword(arg=str(name)) | ast.Constant(value=str(name)):
                yield name
            case ast.Import(names):
                yield from (alias.name for alias in names)
            case ast.ImportFrom(str(module), names):
                yield module
                yield from (alias.name for alias in names if not module.startswith(OWN))
