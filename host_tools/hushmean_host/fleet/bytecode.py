"""The user's code through mpy-cross, which knows what MicroPython accepts."""

from __future__ import annotations

import re
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import mpy_cross

from ..messages.errors import located

MPY_VERSION = 6


@cache
def compile_for_board(source: bytes, name: Path, architecture: str) -> bytes:
    """`name` is what tracebacks and errors call it. Only native functions need an architecture."""
    with tempfile.TemporaryDirectory() as scratch:
        (Path(scratch) / "code.py").write_bytes(source)
        native = [f"-march={architecture}"] if architecture else []
        process = mpy_cross.run(
            *native, "-s", name.as_posix(), "code.py", cwd=scratch, stderr=subprocess.PIPE
        )
        complaint = process.communicate()[1].decode(errors="replace").strip()
        if process.returncode:
            line = re.search(r'", line (\d+)', complaint)
            reason = complaint.rpartition("\n")[2]
            raise located(
                name, int(line[1]) if line else None, f"MicroPython cannot compile it ({reason})"
            )
        return (Path(scratch) / "code.mpy").read_bytes()


def check_bytecode(path: Path) -> bytes:
    content = path.read_bytes()
    if content[:2] != bytes([ord("M"), MPY_VERSION]):
        raise located(path, None, "was compiled for another MicroPython; use its .py file")
    return content
