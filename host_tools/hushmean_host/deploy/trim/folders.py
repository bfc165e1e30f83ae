"""A board has no folders: `hushmean.link.session` is `hm_session` there.

It would keep an object for each package, and each module's full name and full path. Only
`hushmean_node`, which applications import, stays where it is.
"""

from __future__ import annotations

import ast
from collections import Counter
from collections.abc import Iterator
from functools import cache

from .source import PACKAGES, Edit, edited, sources

OWN = "hm_"  # how the name of a module begins that only the program itself imports
_PUBLIC = "hushmean_node"


def flat_name(file: str) -> str:
    """The module's name on a board, for a file of the program such as hushmean/link/wire.py."""
    module = _module(file)
    return _flat_names().get(module, module)


def flat_file(module: str) -> str:
    return f"{module}/__init__.mpy" if module == _PUBLIC else f"{module}.mpy"


def flat_imports(source: str) -> str:
    """For source whose imports are absolute. A string that is a module's name changes too."""
    return edited(source, _edits(ast.parse(source)))


def _edits(tree: ast.Module) -> Iterator[Edit]:
    flat = _flat_names()
    for node in ast.walk(tree):
        match node:
            case ast.Constant(str(text)) if text in flat and text not in PACKAGES:
                yield node, repr(flat[text])
            case ast.ImportFrom(str(origin), names, 0) if origin in flat:
                modules = [alias for alias in names if f"{origin}.{alias.name}" in flat]
                lines = [
                    f"import {flat[f'{origin}.{m.name}']} as {m.asname or m.name}" for m in modules
                ]
                if rest := [alias for alias in names if alias not in modules]:
                    lines.append(ast.unparse(ast.ImportFrom(flat[origin], rest, 0)))
                yield node, "; ".join(lines)


@cache
def _flat_names() -> dict[str, str]:
    """By the last part of each name, or the last two where that is not enough."""
    paths = [_module(file).split(".") for file in sources()]
    lasts = Counter(path[-1] for path in paths)
    names = {".".join(p): OWN + "_".join(p[-1 if lasts[p[-1]] == 1 else -2 :]) for p in paths}
    return names | {_PUBLIC: _PUBLIC}


def _module(file: str) -> str:
    return file.rpartition(".")[0].removesuffix("/__init__").replace("/", ".")
