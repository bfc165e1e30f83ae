"""The exact method on a board with four neighbours: the heap that it needs, and a step's time.

python -m hushmean_host.bench.boards heap 1 256
python -m hushmean_host.bench.boards step [--root] [--private] [--uf2 FILE | --port PORT]
"""

from __future__ import annotations

import bisect
import itertools
import json
import statistics
import tempfile
from argparse import ArgumentParser
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..fleet.create import create_fleet
from ..fleet.implied import NEWEST
from ..fleet.model import EMULATOR, Fleet
from ..graph.network import Network
from ..lab.collector import Collector
from ..lab.stream import Record
from ..lab.workbench import Workbench
from ..messages.errors import Failure
from .simulated import check_result, fully_linked

BOARD = "n1"
_HEAPS = range(96, 224, 4)  # kB
_PATIENCE = 120  # seconds, after which a virtual board counts as stuck
_EMULATOR_PATIENCE = 3600
# An emulator's clock is far slower than its neighbours', whose retries would be most of its work.
_SLOW_CLOCK = {"retry": "10", "join_timeout": 1800, "leave_timeout": 1800}

_PRIVATE = {"groups": 5, "epsilon": "1", "budget": "100"}

_APP = """\
from hushmean_node import connect

with connect() as fleet:
    for step in range({steps}):
        fleet.agree({value}, step=step)
"""


def smallest_heap(length: int, scratch: Path) -> int:
    """In kB, by bisection, for the standard program on a virtual board."""
    network = fully_linked(5, length)
    fleet = _create(
        scratch, network, {BOARD: {"board": "virtual"}}, length=length if length > 1 else None
    )
    with Workbench(fleet, fleet.select()) as bench:
        bench.flash()
    found = bisect.bisect(_HEAPS, False, key=lambda heap: _completes(fleet, network, heap))
    if found == len(_HEAPS):
        raise Failure(f"the board did not complete in {_HEAPS[-1]} kB")
    return _HEAPS[found]


def step_times(
    steps: int,
    scratch: Path,
    port: str | None = None,
    uf2: Path | None = None,
    root: bool = False,
    private: bool = False,
) -> dict[str, Any]:
    """From one result to the next, by the board's clock, while it logs as usual."""
    network = fully_linked(5)
    network.groups += [list(network.values)] * private
    chosen: dict[str, Any] = (_SLOW_CLOCK if port else {}) | (_PRIVATE if private else {})
    device = {"board": "pico", "port": port} if port else {"board": "virtual"}
    for draw in itertools.count():  # the lowest id is the root's, and ids follow from fresh keys
        fleet = _create(scratch / str(draw), network, {BOARD: device}, **chosen)
        if (min(fleet.members.values(), key=lambda member: member.id).name == BOARD) == root:
            break
    for name, member in fleet.members.items():
        member.app = fleet.directory / f"{name}.py"
        member.app.write_text(_APP.format(steps=1 + steps, value=network.values[name]))
    records: list[Record] = []

    def logged(event: str) -> list[Record]:
        return [r for r in records if (r["node"], r["event"]) == (BOARD, event)]

    with Workbench(fleet, fleet.select(), uf2) as bench:
        bench.flash()
        with Collector(bench, scratch) as collector:
            collector.listeners.append(records.append)
            collector.start()
            if not collector.wait(lambda: len(logged("result")) > steps, _EMULATOR_PATIENCE):
                raise Failure(f"the board had only {len(logged('result'))} results in an hour")
    for result in [] if private else logged("result"):
        check_result(network, fleet.settings, [result["result"]])
    times = [result["uptime_ms"] for result in logged("result")]
    gaps = [later - earlier for earlier, later in itertools.pairwise(times)]
    return {
        "platform": fleet.members[BOARD].platform,
        "children": len(logged("tree")[-1]["children"]),
        "first_ms": times[0],
        "median_ms": statistics.median(gaps),
        "longest_ms": max(gaps),
    }


def _create(
    scratch: Path, network: Network, devices: dict[str, dict[str, str]], **chosen: Any
) -> Fleet:
    settings = network.settings(method="exact", **NEWEST, min_nodes="all", **chosen)
    return create_fleet(scratch / "fleet", network, settings, devices)


def _completes(fleet: Fleet, network: Network, kilobytes: int) -> bool:
    member = fleet.members[BOARD]
    member.board = replace(member.board, heap_bytes=1024 * kilobytes)
    with Workbench(fleet, fleet.select()) as bench, Collector(bench, fleet.directory) as collector:
        stream, outcome = collector.streams[BOARD], collector.outcome

        def has_crashed() -> bool:
            return bool(stream.fault) or any("MemoryError" in text for text in stream.last_text)

        try:
            collector.start()
            collector.wait(lambda: outcome.converged or has_crashed(), _PATIENCE)
        except Failure:
            if not has_crashed():
                raise
        if has_crashed() or not outcome.converged:
            return False
        result = outcome.results[BOARD]
    check_result(network, fleet.settings, [result] if isinstance(result, str) else result)
    return True


def main() -> None:
    parser = ArgumentParser(description="The exact method on a board with four neighbours.")
    commands = parser.add_subparsers(dest="command", required=True)
    own = commands.add_parser("heap", help="the smallest in which a virtual board completes")
    own.add_argument("lengths", type=int, nargs="+", help="of the vector")
    own = commands.add_parser("step", help="a further step's time, by the board's clock")
    own.add_argument("--root", action="store_true", help="as the tree's root, which has most to do")
    own.add_argument("--private", action="store_true", help="with a group, noise and a budget")
    add = own.add_mutually_exclusive_group().add_argument
    add("--uf2", type=Path, help="Pico firmware to emulate; the default is a virtual board")
    add("--port", help="of a Pico that holds no node; it is flashed")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if arguments.command == "step":
            port = EMULATOR if arguments.uf2 else arguments.port
            how = (port, arguments.uf2, arguments.root, arguments.private)
            print(json.dumps(step_times(10, Path(scratch), *how)))
            return
        for length in arguments.lengths:
            heap = smallest_heap(length, Path(tempfile.mkdtemp(dir=scratch)))
            print(json.dumps({"length": length, "heap_kilobytes": heap}), flush=True)


if __name__ == "__main__":
    main()
