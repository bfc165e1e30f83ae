"""Takes names out of the node program on its way to mpy-cross. The user's code is left alone.

MicroPython keeps every name that it has ever loaded, in a table that doubles when it is full, and
a module's globals besides. Lines keep their numbers, so a traceback from a board leads to the
source.
"""

from __future__ import annotations

from functools import cache
from pathlib import Path

from .constants import fold_constants
from .folders import flat_imports
from .names import renamed, shared_names
from .source import board_sources


@cache
def adapted(path: Path) -> str:
    """Code that imports from the program, but is no part of it."""
    return flat_imports(fold_constants(path))


@cache
def board_names() -> dict[str, str]:
    """What a board calls the names that it does not spell as the source does."""
    program = {name: adapted(path) for name, path in board_sources().items()}
    return shared_names(program.values(), program["hushmean_node/__init__.py"])


@cache
def trimmed(path: Path) -> str:
    return renamed(adapted(path), board_names())
