"""Takes names out of the node program on its way to mpy-cross. The user's code is left alone.

MicroPython keeps every name that it has ever loaded, in a table that doubles when it is full, and
a module's globals besides. Lines keep their numbers, so a traceback from a board leads to the
source.
"""

from __future__ import annotations

import json
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path

from ...disk.private import write_private
from .constants import fold_constants
from .folders import flat_imports
from .names import renamed, shared_names
from .source import board_sources, sources


@cache
def adapted(path: Path) -> str:
    """Code that imports from the program, but is no part of it."""
    return flat_imports(fold_constants(path))


def board_names() -> dict[str, str]:
    """What a board calls the names that it does not spell as the source does."""
    return _trimmed_program()["names"]


def trimmed(path: Path) -> str:
    return _trimmed_program()["files"][str(path)]


@cache
def _trimmed_program() -> dict[str, dict[str, str]]:
    """It takes seconds, so it is kept beside Python's own bytecode until a source changes."""
    here = Path(__file__).parent
    paths = [*sources().values(), *sorted(here.glob("*.py"))]
    key = sha256(repr([(str(path), path.read_bytes()) for path in paths]).encode())
    kept = here / "__pycache__" / "trimmed.json"
    with suppress(OSError, ValueError, KeyError):
        return dict(json.loads(kept.read_bytes())[key.hexdigest()])
    files = {str(path): adapted(path) for path in board_sources().values()}
    names = shared_names(files.values(), adapted(sources()["hushmean_node/__init__.py"]))
    program = {"names": names, "files": {n: renamed(source, names) for n, source in files.items()}}
    with suppress(OSError):  # an installation may be read-only
        write_private(kept, json.dumps({key.hexdigest(): program}).encode())
    return program
