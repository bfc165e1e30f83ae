"""Makes the node program smaller on its way to mpy-cross. The user's code is left alone.

MicroPython keeps every name that it has ever loaded, in a table that doubles when it is full, and
each module's globals besides. No line moves within its file, so a crash report leads to the source.
"""

from __future__ import annotations

import json
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path

from ...disk.private import write_private
from .absent import without_absent_parts
from .constants import fold_constants
from .folders import flat_imports, flat_name
from .joining import JOINED, JOINED_LATE, joined, resident
from .names import shared_names
from .outside import outside_names
from .source import Program, board_sources, renamed, sources
from .unused import without_dead_code

# What the exact method loads once it has a tree.
_SUMMING = [f"hushmean/exact/{name}.py" for name in ("modes", "tree", "checksum", "unchecked_tree")]


@cache
def adapted(path: Path) -> str:
    """One file, without constants or folders."""
    return _adapted_program().get(str(path)) or flat_imports(fold_constants(path))


def trimmed(files: dict[str, str], kept_loaded: Iterable[str] = ()) -> Program:
    """All that one board gets: from adapted files, by their places in the source, to modules."""
    return _trimmed(tuple(files.items()), tuple(kept_loaded))


@cache
def _trimmed(files: tuple[tuple[str, str], ...], kept_loaded: tuple[str, ...]) -> Program:
    program = {flat_name(file): source for file, source in files}
    known = {name for file, source in files for name in outside_names(file, source)}
    program = without_dead_code(without_absent_parts(program), known)
    early = resident(program, map(flat_name, kept_loaded))
    late = resident(program, map(flat_name, _SUMMING)) if early else []
    program = joined(program, early, JOINED)
    program = joined(program, [module for module in late if module not in early], JOINED_LATE)
    names = shared_names(program, known)
    return {module: renamed(source, names) for module, source in program.items()}


@cache
def _adapted_program() -> dict[str, str]:
    """It takes seconds, so it is kept beside Python's own bytecode until a source changes."""
    here = Path(__file__).parent
    paths = [*sources().values(), *sorted(here.glob("*.py"))]
    key = sha256(repr([(str(path), path.read_bytes()) for path in paths]).encode())
    kept = here / "__pycache__" / "trimmed.json"
    with suppress(OSError, ValueError, KeyError):
        return dict(json.loads(kept.read_bytes())[key.hexdigest()])
    files = {str(path): flat_imports(fold_constants(path)) for path in board_sources().values()}
    with suppress(OSError):  # an installation may be read-only
        write_private(kept, json.dumps({key.hexdigest(): files}).encode())
    return files
