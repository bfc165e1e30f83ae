"""Time and memory of a long run's logs: python -m hushmean_host.bench.logs [RECORDS ...]

The records are made up, in the shapes that nodes send: a ring of twenty with a period of a minute.
Each step runs in a process of its own, so that its peak memory is its own.
"""

from __future__ import annotations

import argparse
import itertools
import json
import multiprocessing
import random
import resource
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, cast

from hushmean_node.log import lines

from ..events.kinds import Event
from ..fleet.create import create_fleet
from ..graph.network import ring
from ..lab.collector import Collector
from ..lab.run_files import read_run
from ..lab.stream import Record
from ..lab.workbench import Workbench
from ..terminal import display
from ..terminal.monitor import Monitor

_RING = ring(range(20))
_ROUNDS = 30


def events(method: str) -> Iterator[tuple[str, Record]]:
    """Who says what, without end."""
    chance = random.Random(1)

    def interaction(peer: str, lead: bool, round_: int, **more: str) -> Record:
        return {
            "event": "interaction", **stage, "round": round_, "peer": peer, "lead": lead,
            "compute_us": int(chance.lognormvariate(8, 0.3)),
            "rtt_us": int(chance.lognormvariate(9, 1)), "sent": chance.randrange(540, 600),
            "received": chance.randrange(540, 600), "largest": 540, "retries": 0, **more,
        }  # fmt: skip

    for epoch in itertools.count():
        stage = {"epoch": epoch, "attempt": [0, 0]}
        yield from ((name, {"event": "attempt", **stage}) for name in _RING.values)
        if method == "exact":
            for a, b in _RING.edges[1:]:
                yield a, interaction(b, True, 0, direction="up")
                yield b, interaction(a, True, 0, direction="down")
        else:
            for round_, (a, b) in itertools.product(range(_ROUNDS), _RING.edges):
                yield a, interaction(b, True, round_)
                yield b, interaction(a, False, round_)
        held = {"epoch": epoch, "result": f"{chance.gauss(20, 1):.3f}", "partial": False}
        yield from ((name, {"event": "result", **stage, **held}) for name in _RING.values)
        for name in [*_RING.values] * 12:
            yield name, {"event": "status", **held, "dropped": {}}


def _collect(directory: Path, method: str, count: int) -> None:
    """What `logs` does with each line, and the making of that line."""
    fleet = create_fleet(directory, _RING, _RING.settings(period="60"))
    monitor, sent = Monitor(_RING.values), Counter[str]()
    with Workbench(fleet, fleet.select()) as bench, Collector(bench, directory / "runs") as into:
        into.listeners.append(lambda record: monitor.note(cast(Event, record)))
        for name, event in itertools.islice(events(method), count):
            stamps = {"heap": None, "boot": "0a1b2c3d", "seq": sent[name], "uptime_ms": 1}
            sent[name] += 1
            line = lines.encode(lines.RECORD, json.dumps(event | stamps).encode())
            into.streams[name].heard(line)


def _report(directory: Path) -> None:
    from ..report.files import write_files  # here, so that `_collect` is not charged its imports

    write_files(read_run(directory))


def _measured(step: Callable[..., None], *arguments: Any) -> tuple[float, float]:
    """CPU seconds and peak megabytes of this process, imports included."""
    step(*arguments)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return time.process_time(), peak / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("records", type=int, nargs="*", default=[100_000, 1_000_000])
    rows, spawn = [], multiprocessing.get_context("spawn")
    for method, count in itertools.product(("consensus", "exact"), parser.parse_args().records):
        with (
            tempfile.TemporaryDirectory() as scratch,
            ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool,
        ):
            fleet = Path(scratch) / "fleet"
            collecting = pool.submit(_measured, _collect, fleet, method, count).result()
            size = next(fleet.glob("runs/*/records.jsonl")).stat().st_size / 1e6
            reporting = pool.submit(_measured, _report, fleet).result()
        rows.append((method, f"{count:,}", size, *collecting, *reporting))
    header = ("method", "records", "file MB", "logs s", "logs MB", "report s", "report MB")
    display.print_whole(display.table(header, rows))
    display.out.print("native; CPU seconds and peak resident memory, imports included")


if __name__ == "__main__":
    main()
