"""hushmean package"""

from __future__ import annotations

import json
import shlex
from argparse import ArgumentParser, Namespace
from pathlib import Path

from hushmean import __version__

from ..deploy.program import board_files, board_program, onboard
from ..deploy.trim.folders import flat_imports
from ..fleet.profiles import profiles
from ..messages.errors import InputError
from ..terminal import display

_INDEX = "package.json"
# As the loader does, or importing the library leaves a small heap in pieces.
_COLLECT_OFTEN = "import gc; gc.threshold(max(2048, gc.mem_free() - 200_000)); "
# What runs a node in place of the user's main.py.
_PROGRAM = ("hushmean_startup.", "hushmean_node/program/")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("directory", type=Path, metavar="DIR", help="where to write it")
    parser.add_argument(
        "--board",
        choices=[name for name, profile in profiles().items() if profile.kind == "serial"],
        metavar="NAME",
        help="add the fast arithmetic of one of %(choices)s",
    )


def main(arguments: Namespace) -> int:
    directory: Path = arguments.directory
    if directory.exists() and any(directory.iterdir()):
        raise InputError(f"{directory} is not empty; name another")
    files = library(profiles()[arguments.board].architectures[0] if arguments.board else "")
    index = {"version": __version__, "urls": [[name, name] for name in files]}
    for name, content in {**files, _INDEX: json.dumps(index, indent=1).encode()}.items():
        (directory / name).parent.mkdir(parents=True, exist_ok=True)
        (directory / name).write_bytes(content)
    display.out.print(f"made {directory}: {len(files)} modules, and no secret")
    display.out.print(f"next: mpremote mip install {shlex.quote((directory / _INDEX).as_posix())}")
    display.out.print("then, for its key and seed: hushmean flash FLEET NODE --own-main")
    return 0


def library(architecture: str) -> dict[str, bytes]:
    whole = board_program(architecture, "generic")
    program = {name: source for name, source in whole.items() if not name.startswith(_PROGRAM)}
    program["hushmean_node/__init__.py"] = _COLLECT_OFTEN + program["hushmean_node/__init__.py"]
    program["hushmean_node/device/host.py"] += flat_imports(onboard("library_host"))
    return board_files(program, architecture)
