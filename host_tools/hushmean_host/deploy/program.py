"""The node program as files: source for a Pi, bytecode for a board."""

from __future__ import annotations

import re
import subprocess
import tempfile
from collections.abc import Iterable
from functools import cache
from pathlib import Path

import mpy_cross

from ..messages.errors import Failure
from .trim import adapted, trimmed
from .trim.folders import flat_file, flat_name
from .trim.source import board_sources, package_path, sources

OLDEST_MICROPYTHON = (1, 23, 0)  # the first to load the native code that mpy-cross emits

# In the order of the field in `sys.implementation._mpy`.
ARCHITECTURES = (
    "", "x86", "x64", "armv6", "armv6m", "armv7m", "armv7em", "armv7emsp", "armv7emdp", "xtensa",
    "xtensawin", "rv32imc",
)  # fmt: skip

_WITH_UMAAL = ("armv7em", "armv7emsp", "armv7emdp")
_THUMB = ("armv6m", "armv7m", *_WITH_UMAAL)
_ESP32 = ("xtensawin", "rv32imc")
_KERNELS = {
    "hushmean/arith/esp32.py": _ESP32,
    "hushmean/arith/rsa_unit.py": _ESP32,
    "hushmean/crypto/field_thumb.py": _THUMB,
    "hushmean/crypto/sha512_viper.py": _THUMB,
    "hushmean/arith/thumb.py": _THUMB,
    "hushmean/arith/montgomery.py": _THUMB,
    "hushmean/arith/words.py": _THUMB,
    "hushmean/arith/cortex_m0.py": _THUMB,
    "hushmean/arith/cortex_m33.py": _WITH_UMAAL,
}


def onboard(name: str) -> str:
    return (package_path("hushmean_host") / "onboard" / f"{name}.py").read_text("utf-8")


def source_files() -> dict[str, bytes]:
    return {name: path.read_bytes() for name, path in sources().items() if name not in _KERNELS}


def board_program(architecture: str, startup: str) -> dict[str, str]:
    """All that such a board can run, by the files' places in the source."""
    return {
        name: adapted(path)
        for name, path in board_sources().items()
        if _has_code(path) and architecture in _KERNELS.get(name, (architecture,))
    } | {"hushmean_startup.py": adapted(package_path("hushmean_boards") / f"{startup}.py")}


def board_files(
    program: dict[str, str], architecture: str, kept_loaded: Iterable[str] = ()
) -> dict[str, bytes]:
    """As bytecode, by the files' places on a board."""
    native = set(map(flat_name, _KERNELS))
    return {
        flat_file(module): compiled(source, module, architecture if module in native else "")
        for module, source in trimmed(program, kept_loaded).items()
    }


def _has_code(path: Path) -> bool:
    """MicroPython needs no `__init__` that holds only a docstring, and it would take a block."""
    return not re.fullmatch(r'"""[^"]*"""\s*', path.read_text("utf-8"))


@cache
def compiled(source: str, name: str, architecture: str = "") -> bytes:
    """Without assertions, which in the program only narrow types."""
    with tempfile.TemporaryDirectory() as scratch:
        code, target = Path(scratch) / "in.py", Path(scratch) / "out.mpy"
        code.write_text(source, "utf-8")
        native = [f"-march={architecture}"] if architecture else []
        process = mpy_cross.run(
            *native, "-O1", "-s", name, "-o", str(target), str(code), stderr=subprocess.PIPE
        )
        complaint = process.communicate()[1]
        if process.returncode:
            raise Failure(f"mpy-cross cannot compile {name}: {complaint.decode().strip()}")
        return target.read_bytes()
