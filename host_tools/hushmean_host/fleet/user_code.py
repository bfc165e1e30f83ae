"""The user's own code that goes with a node."""

from __future__ import annotations

import ast
from collections.abc import Collection, Iterator
from pathlib import Path

from hushmean_node.program.script import APP_MODULE, CODE_DIRECTORY, SENSOR_MODULE

from ..disk.text import read_text
from ..messages.errors import InputError, located
from .bytecode import check_bytecode, compile_for_board
from .drivers import Drivers, parse
from .model import Fleet, Member


def scripts_of(member: Member, fleet: Fleet | None = None) -> dict[str, bytes]:
    """The script and its drivers, checked, under the names by which the node imports them.

    Given the fleet, other nodes' scripts stay behind even if they lie in lib/.
    """
    script = member.app or member.sensor
    if not script:
        return {}
    if not member.app:
        _check_sensor(script)
    drivers = Drivers(script, member)
    needed = {f"{CODE_DIRECTORY}/{name}": path for name, path in drivers.imported().items()}
    needed[(APP_MODULE if member.app else SENSOR_MODULE) + ".py"] = script
    if member.app and member.sensor:
        needed[SENSOR_MODULE + ".py"] = member.sensor
    files = {name: _checked(path, member) for name, path in needed.items()}

    members = fleet.members.values() if fleet else [member]
    scripts = {path.resolve() for m in members for path in (m.sensor, m.app) if path}
    for name, path in drivers.library().items():
        if path.resolve() not in scripts and f"{CODE_DIRECTORY}/{name}" not in files:
            try:
                files[f"{CODE_DIRECTORY}/{name}"] = _checked(path, member)
            except InputError:
                continue  # no import names it, so it is for another kind of node
    return files


def forget_stale(member: Member, kept: Collection[str]) -> None:
    """Remove a local node's copies of drivers that it no longer has."""
    for path in sorted((member.directory / CODE_DIRECTORY).rglob("*"), reverse=True):
        if not path.is_dir():
            if path.relative_to(member.directory).as_posix() not in kept:
                path.unlink()
        elif not any(path.iterdir()):
            path.rmdir()


def line_of(script: Path, function: str) -> int | None:
    try:
        return max((node.lineno for node in _bindings(parse(script), function)), default=None)
    except InputError:
        return None


def _checked(path: Path, member: Member) -> bytes:
    if path.suffix == ".mpy":
        return check_bytecode(path)
    source = read_text(path).encode("utf-8", "replace")
    if member.board.micropython:
        compile_for_board(source, path, next(iter(member.board.architectures), "x64"))
    else:
        try:
            compile(source, path.name, "exec")
        except SyntaxError as error:
            raise located(path, error.lineno, error.msg) from None
    return source


def _check_sensor(script: Path) -> None:
    module = parse(script)
    if not any(_bindings(module, "read")):
        raise located(script, None, "has no function read()")
    for loop in module.body:
        endless = isinstance(loop, ast.While) and getattr(loop.test, "value", None) in (True, 1)
        if endless and not any(isinstance(node, ast.Break) for node in ast.walk(loop)):
            raise located(
                script,
                loop.lineno,
                "this loop never ends, so the node would never start; "
                'put it under if __name__ == "__main__":',
            )


def _bindings(module: ast.Module, name: str) -> Iterator[ast.stmt | ast.expr | ast.alias]:
    """Whatever might give the module that name."""
    methods = {n for c in ast.walk(module) if isinstance(c, ast.ClassDef) for n in c.body}
    for node in ast.walk(module):
        match node:
            case ast.FunctionDef(name=bound) | ast.Name(id=bound, ctx=ast.Store()):
                if bound == name and node not in methods:
                    yield node
            case ast.alias() if (node.asname or node.name) in (name, "*"):
                yield node
