"""Takes names out of the node program on its way to mpy-cross. The user's code is left alone.

MicroPython keeps every name that it has ever loaded, in a table that doubles when it is full, and
a module's globals besides. Lines keep their numbers and functions their names, so a traceback from
a board reads as the source does.
"""

from __future__ import annotations

from functools import cache
from pathlib import Path

from .constants import fold_constants
from .names import share_names


@cache
def trimmed(path: Path) -> str:
    return share_names(fold_constants(path))
