"""hushmean logs"""

from __future__ import annotations

import contextlib
from argparse import ArgumentParser, Namespace
from typing import cast

from ..advice.cautions import caution
from ..events.kinds import Event
from ..flags.common import SECONDS, add_directory, add_uf2
from ..fleet.load import load_fleet
from ..fleet.node_files import install_locally
from ..graph.exposure import exposed_nodes
from ..lab.collector import Collector
from ..lab.workbench import Workbench
from ..terminal import display
from ..terminal.monitor import Monitor
from ..terminal.progress import ROWS, Progress
from ..terminal.remarks import remark


def add_arguments(parser: ArgumentParser) -> None:
    add_directory(parser)
    parser.add_argument("--duration", type=SECONDS, metavar="SECONDS", help="default: to Ctrl-C")
    add_uf2(parser)


def main(arguments: Namespace) -> int:
    fleet = load_fleet(arguments.directory)
    caution(fleet.settings, exposed_nodes(fleet.graph))
    # Listening to a board needs no key.
    members = [m for m in fleet.members.values() if m.port or m.ssh or m.key_path.exists()]
    members = members or fleet.select()
    for member in members:
        if member.board.kind == "process":
            install_locally(fleet, member)

    monitor = Monitor(member.name for member in members)

    def lasts() -> bool:
        return bool(fleet.settings.period or any(monitor.epochs.answered.values()))

    with (
        Workbench(fleet, members, arguments.uf2) as bench,
        Collector(bench, fleet.directory / "runs") as collector,
        Progress() as progress,
        contextlib.suppress(KeyboardInterrupt),
    ):

        def show() -> bool:
            if lasts():
                progress.watch(monitor)
            else:
                progress.show(collector.outcome, collector.missed)
            return False

        collector.listeners.append(lambda record: remark(record["node"], record))
        collector.listeners.append(lambda record: monitor.note(cast(Event, record)))
        collector.attach()
        display.err.print("collecting; Ctrl-C ends it")
        collector.wait(show, arguments.duration)
    if lasts():
        display.err.print(monitor.table(ROWS), monitor.summary())
    missed = collector.missed.total()
    display.err.print(f"{collector.outcome.exchanges} exchanges logged, {missed} records missed")
    print(collector.directory)
    return 0
