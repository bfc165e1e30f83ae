"""Each system's cost for each job, as a table."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ...terminal import display
from .compare import OURS
from .jobs import JOBS

_HEADER = ("job", "system", "CPU, ms", "times ours", "kB", "times ours")
_METHOD = """\
CPU is summed over all processes, and is after imports unless the job says so. Bytes are TCP and
UDP payloads, TLS records included. Flower runs without gRPC and TLS, and only its server learns
the result. Tuned, MPyC withstands as many colluders as we do, and does not read the system's
certificates."""


def show_costs(figures: dict[str, Any]) -> None:
    versions = ", ".join(f"{name} {version}" for name, version in figures["versions"].items())
    display.out.print(f"native: {figures['parties']} parties on loopback; {versions}")
    display.print_whole(display.table(_HEADER, _rows(figures["jobs"]), 2))
    display.out.print(_METHOD)


def _rows(jobs: dict[str, dict[str, dict[str, float]]]) -> Iterator[list[object]]:
    for job, costs in jobs.items():
        for system, cost in costs.items():
            row: list[object] = [JOBS[job].title if system == OURS else "", system]
            for key, scale in (("cpu_seconds", 1000), ("bytes", 0.001)):
                ratio = f"{cost[key] / costs[OURS][key]:.1f}x"
                row += [float(cost[key] * scale), "" if system == OURS else ratio]
            yield row
