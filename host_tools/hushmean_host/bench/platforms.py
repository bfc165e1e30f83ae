"""The workload on this interpreter, on MicroPython's Unix port, and on a board."""

from __future__ import annotations

import contextlib
import json
import os
import platform
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from hushmean import arith
from hushmean.paillier import PrivateKey

from ..deploy.board import check_board, probe_board, reset_board
from ..deploy.mpremote import PATIENCE, copying, mpremote
from ..deploy.program import board_files, board_program, onboard
from ..deploy.trim import adapted
from ..deploy.trim.source import package_path
from ..fleet.model import EMULATOR_SLOWNESS
from ..fleet.platforms import platform_at
from ..fleet.profiles import profiles
from ..lab.emulator import EmulatedPico
from ..lab.virtual import micropython_command
from ..messages.errors import Failure
from ..onboard import workload
from .rivals import rivals

Figures = dict[str, Any]

# For each end of the edge: what a node with two neighbours has for one of them.
_MEASURED = ("hushmean/", "hushmean_node/device/__init__.", "hushmean_node/device/interpreter.")
_HOST_TABLES = profiles()["local"].table_bytes // 2
_UNIX_TABLES = profiles()["virtual"].table_bytes // 2
_BOARD_TABLES = profiles()["pico"].table_bytes // 2

_LONGEST_SAMPLE = 600.0  # seconds, even on an emulator; the workload prints a line after each


def on_cpython(sizes: list[int], repeat: int) -> Figures:
    by_size = {}
    for bits in sizes:
        started = workload.clock()
        key = PrivateKey.generate(bits, os.urandom)
        made = {"keygen": workload.clock() - started}
        by_size[bits] = made | workload.measure(key, _HOST_TABLES, repeat, rivals(bits))
    return {
        "platform": "native",
        "machine": f"CPython {platform.python_version()} on {platform.machine()}",
        "arith": arith.NAME,
        "handshake": workload.median([workload.time_handshake() for _ in range(repeat)]),
        "sizes": by_size,
    }


def on_unix_port(sizes: list[int], repeat: int) -> Figures:
    heap = profiles()["virtual"].heap_bytes
    with tempfile.TemporaryDirectory() as scratch:
        for name, content in _program("").items():
            (Path(scratch) / name).parent.mkdir(parents=True, exist_ok=True)
            (Path(scratch) / name).write_bytes(content)
        done = subprocess.run(
            [*micropython_command(), "-X", f"heapsize={heap}"],
            input=_script(".", sizes, _UNIX_TABLES, repeat, scaled=False),
            cwd=scratch,
            capture_output=True,
            text=True,
        )
    if done.returncode:
        raise Failure("MicroPython failed: " + (done.stdout + done.stderr).strip().split("\n")[-1])
    return _read(done.stdout, "virtual", f"MicroPython's Unix port, {heap // 1024} kB heap")


def on_board(port: str, sizes: list[int], repeat: int, emulated: bool = False) -> Figures:
    """Borrows /hmbench on the board's filesystem, and leaves its own program alone."""
    patience = PATIENCE * EMULATOR_SLOWNESS if emulated else None
    probe = probe_board(port, patience)
    installer = onboard("installer")
    try:
        program = _program(check_board(probe, None))
        copies, files = copying("/hmbench/a", program)
        files["stage.py"] = f"{installer}stage('/hmbench', {sorted(program)!r}, [])\n".encode()
        mpremote(port, [["run", "stage.py"], *copies], files, patience=patience)
        files = {"main.py": _script("/hmbench/a", sizes, _BOARD_TABLES, repeat, True).encode()}
        output = mpremote(port, [["run", "main.py"]], files, patience=_LONGEST_SAMPLE)
    finally:
        with contextlib.suppress(Failure):
            files = {"tidy.py": f"{installer}_remove('/hmbench')\n".encode()}
            mpremote(port, [["run", "tidy.py"]], files, patience=patience)
        reset_board(port, patience)
    label = "emulated" if emulated else platform_at(port)
    label = "virtual" if probe["machine"].startswith(("linux", "darwin")) else label
    version = ".".join(map(str, probe["version"]))
    return _read(output, label, f"{probe['machine']}, MicroPython {version}")


def on_emulator(uf2: Path, sizes: list[int], repeat: int) -> Figures:
    with (
        tempfile.TemporaryDirectory() as scratch,
        contextlib.closing(EmulatedPico(uf2, Path(scratch) / "flash.img")) as pico,
    ):
        pico.power_on()
        return on_board(pico.port, sizes, repeat, emulated=True)


def _program(architecture: str) -> dict[str, bytes]:
    whole = board_program(architecture, "generic")
    program = {name: source for name, source in whole.items() if name.startswith(_MEASURED)}
    program["workload.py"] = adapted(package_path("hushmean_host") / "onboard" / "workload.py")
    return board_files(program, architecture)


def _script(home: str, sizes: list[int], table_bytes: int, repeat: int, scaled: bool) -> str:
    keys = [[f"{n:x}" for n in PrivateKey.generate(bits, os.urandom).numbers()] for bits in sizes]
    return (
        f"import gc, sys\ngc.threshold(4096)\nsys.path.insert(0, {home!r})\nimport workload\n"
        f"workload.main({keys!r}, {table_bytes}, {repeat}, {scaled})\n"
    )


def _read(output: str, label: str, machine: str) -> Figures:
    lines = [line for line in output.splitlines() if line.startswith("figures ")]
    first, *rest = (json.loads(line.removeprefix("figures ")) for line in lines)
    sizes = {int(bits): figures for line in rest for bits, figures in line.items()}
    return {"platform": label, "machine": machine, **first, "sizes": sizes}
