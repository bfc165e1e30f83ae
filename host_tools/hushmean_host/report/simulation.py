"""A simulation's directory: a run's files, and beside them the truth that no node knows."""

from __future__ import annotations

import json
from collections.abc import Mapping
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import msgspec

from ..lab.run_files import FORMAT, RECORDS_FILE, RUN_FILE, Run
from ..messages.errors import InputError, located
from ..sim.periods import Periods
from ..sim.world import SECOND, World

TRUTH_FILE = "truth.json"
_ELEMENTS = 64  # of a vector, as in a node's record


class Comparison(msgspec.Struct):
    """One period's."""

    time: float  # of its start, in the run
    truth: list[float]  # from every node's reading, whether it was up or not
    result: list[float] | None


class SimulationLog(ExitStack):
    def __init__(self, world: World, directory: Path) -> None:
        super().__init__()
        if directory.exists() and (not directory.is_dir() or any(directory.iterdir())):
            raise InputError(f"{directory} is not empty, and --out never overwrites; name another")
        directory.mkdir(parents=True, exist_ok=True)
        self._world, self._directory = world, directory
        (directory / RUN_FILE).write_text(json.dumps(_describe(world), indent=1))
        self._records = self.enter_context((directory / RECORDS_FILE).open("w"))
        world.listeners.append(self._record)

    def switch(self, name: str, up: bool) -> None:
        """As a collector sees it: a node falls silent, and is found to have been reset."""
        if up and self._world.devices[name].boots:
            self._record(name, {"event": "reset"})
        if up:
            self._record(name, {"event": "boot"})

    def write_truth(self, run: Periods) -> None:
        rows = []
        for index, period in enumerate(run.periods):
            result = [period.result] if isinstance(period.result, str) else period.result
            rows.append(
                Comparison(
                    index * self._world.settings.period / SECOND,
                    [float(value) for value in run.truth(index)[:_ELEMENTS]],
                    None if result is None else [float(value) for value in result[:_ELEMENTS]],
                )
            )
        (self._directory / TRUTH_FILE).write_bytes(msgspec.json.encode(rows))

    def _record(self, name: str, event: Mapping[str, Any]) -> None:
        time = max(self._world.now, self._world.devices[name].time) / SECOND
        record = {**event, "node": name, "time": round(time, 4)}
        if isinstance(result := event.get("result"), list) and len(result) > _ELEMENTS:
            record.update(result=result[:_ELEMENTS], length=len(result))
        self._records.write(json.dumps(record) + "\n")


def read_truth(run: Run) -> list[Comparison]:
    """Nothing, unless the run is a simulation over time."""
    path = run.directory / TRUTH_FILE
    if not path.exists():
        return []
    try:
        rows = msgspec.json.decode(path.read_bytes(), type=list[Comparison])
    except (msgspec.DecodeError, UnicodeError):
        rows = []
    widths = {len(values) for row in rows for values in (row.truth, row.result or row.truth)}
    if len(widths) != 1 or 0 in widths:
        raise located(path, None, "is damaged")
    return rows


def _describe(world: World) -> dict[str, Any]:
    network = world.network
    started = datetime.fromtimestamp(world.origin // SECOND, UTC)
    return {
        "format": FORMAT,
        "started": started.isoformat(),
        "settings": world.settings.given,
        "nodes": {name: {"board": "local", "platform": "simulated"} for name in network.values},
        "edges": network.edges,
        "relays": sorted([*sorted(edge), via] for edge, via in network.relays.items()),
    }
