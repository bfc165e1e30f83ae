"""hushmean node"""

from __future__ import annotations

import getpass
import sys
import tempfile
from argparse import Namespace
from pathlib import Path
from typing import Any

from hushmean.node import Result
from hushmean_node import storage
from hushmean_node.program import source_of
from hushmean_node.station import Station

from ..errors import Failure, InputError
from ..exposure import exposed_nodes
from ..files import MAX_BYTES, decode, read_text, write_private
from ..fleet import node_files
from ..fleet.load import load_fleet
from ..fleet.model import Fleet, Member
from ..outcome import Outcome
from . import display


def main(arguments: Namespace) -> int:
    fleet = load_fleet(arguments.directory)
    member = fleet.member(arguments.name)
    if member.board.micropython:
        raise InputError(f"node {member.name} is a {member.board.name}; use `hushmean flash`")
    key_path = arguments.key or member.key_path
    node_files.read_key(key_path, member)
    value = _value(fleet, member, arguments.value_file)
    display.caution(fleet.settings, exposed_nodes(fleet.graph))

    outcome = Outcome([member.name])
    with tempfile.TemporaryDirectory() as directory, display.Progress() as progress:
        # The key and the value are never copied to disk.
        (Path(directory) / storage.KEY_FILE).symlink_to(key_path.absolute())
        scripts = node_files.scripts_of(member) if value is None else {}
        for name, content in {
            storage.NODE_FILE: node_files.config_of(fleet, member),
            **scripts,
        }.items():
            write_private(Path(directory) / name, content)

        def log(event: dict[str, Any]) -> None:
            outcome.note(member.name, event)
            progress.show(outcome)
            display.remark(member.name, event)

        with Station(directory, log) as station:
            read, on_result = source_of(station) if value is None else (lambda: value, None)
            while True:
                result = station.next_result(read, arguments.timeout)
                if result is None:
                    raise Failure(f"node {member.name} has no result: {station.waiting_for()}")
                if not fleet.settings.period:
                    result = station.linger(read) or result
                if on_result:
                    on_result(result)
                _print(result, arguments.json)
                if not fleet.settings.period:
                    return 0


def _value(fleet: Fleet, member: Member, source: Path | None) -> str | None:
    """None if the node's sensor is to be asked."""
    if source is None:
        return None if member.sensor else node_files.read_value(fleet, member)
    if str(source) != "-":
        return node_files.check_value(read_text(source), source, fleet.settings)
    source = Path("standard input")
    if sys.stdin.isatty():
        text = getpass.getpass("value (not shown): ")
    else:
        text = decode(sys.stdin.buffer.read(MAX_BYTES + 1), source)
    return node_files.check_value(text, source, fleet.settings)


def _print(result: Result, as_json: bool) -> None:
    if as_json:
        fields = {"partial": result.partial, "epoch": result.epoch, "rounds": result.rounds}
        display.print_json({"result": result.text, **fields})
    else:
        print(result)
    sys.stdout.flush()
