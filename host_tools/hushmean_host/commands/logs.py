"""hushmean logs"""

from __future__ import annotations

import contextlib
from argparse import Namespace

from ..exposure import exposed_nodes
from ..fleet.load import load_fleet
from ..fleet.node_files import install_locally
from ..lab.collector import Collector
from ..lab.workbench import Workbench
from . import display


def main(arguments: Namespace) -> int:
    fleet = load_fleet(arguments.directory)
    display.caution(fleet.settings, exposed_nodes(fleet.graph))
    # Listening to a board needs no key.
    members = [m for m in fleet.members.values() if m.port or m.ssh or m.key_path.exists()]
    members = members or fleet.select()
    for member in members:
        if member.board.kind == "process":
            install_locally(fleet, member)

    with (
        Workbench(fleet, members, arguments.uf2) as bench,
        Collector(bench, fleet.directory / "runs") as collector,
        display.Progress() as progress,
        contextlib.suppress(KeyboardInterrupt),
    ):

        def show() -> bool:
            progress.show(collector.outcome, collector.missed)
            return False

        collector.listeners.append(lambda record: display.remark(record["node"], record))
        collector.attach()
        display.err.print("collecting; Ctrl-C ends it")
        collector.wait(show, arguments.duration)
    missed = collector.missed.total()
    display.err.print(f"{collector.outcome.exchanges} exchanges logged, {missed} records missed")
    print(collector.directory)
    return 0
