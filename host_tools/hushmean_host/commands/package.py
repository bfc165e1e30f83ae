"""hushmean package"""

from __future__ import annotations

import json
import shlex
from argparse import ArgumentParser, Namespace
from pathlib import Path

from hushmean import __version__

from ..deploy.program import board_files, compiled, onboard
from ..deploy.trim import trimmed
from ..deploy.trim.folders import flat_files, flat_imports, flat_name
from ..deploy.trim.source import package_path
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
    files = board_files(architecture, "generic")
    found = flat_imports(onboard("library_host"))
    for module, before, after in (("__init__", _COLLECT_OFTEN, ""), ("device/host", "", found)):
        source = before + trimmed(package_path("hushmean_node") / f"{module}.py") + after
        name = f"hushmean_node/{module}.mpy"
        files[name] = compiled(source, flat_name(name))
    return flat_files({n: code for n, code in files.items() if not n.startswith(_PROGRAM)})
