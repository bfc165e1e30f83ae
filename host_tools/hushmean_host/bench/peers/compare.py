"""Gives each job to each system in turn."""

from __future__ import annotations

import contextlib
import json
import os
import re
import signal
import statistics
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from importlib import metadata
from typing import Any

from ...messages.errors import Failure
from .jobs import JOBS, neighbours_among

OURS = "hushmean"
PARTIES = 20

_ENVIRONMENT = {
    "FLWR_TELEMETRY_ENABLED": "0",
    "FLWR_DISABLE_UPDATE_CHECK": "1",
    "FLWR_LOG_LEVEL": "ERROR",
    "MPYC_NOUVLOOP": "1",  # its sockets would pass the meter by
    "PYTHONDONTWRITEBYTECODE": "",  # an installed package is compiled already
    "OPENBLAS_NUM_THREADS": "1",  # idle ones spin
}


@dataclass(frozen=True)
class System:
    package: str
    driver: str
    jobs: tuple[str, ...] = tuple(JOBS)
    options: tuple[str, ...] = ()
    turns: int = 1  # in each pass


_MEANS = ("mean", "vector", "long", "million", "fresh-mean", "fresh-vector")
_SHORT = ("mean", "vector", "step", "max", "median")
_OFTEN = 15  # runs of under a second differ by half on a shared machine

SYSTEMS = {
    OURS: System("hushmean", "with_hushmean", turns=_OFTEN),
    "Flower": System("flwr", "with_flower", _MEANS, turns=_OFTEN),
    "MPyC": System("mpyc", "with_mpyc", _SHORT),
    "MPyC tuned": System("mpyc", "with_mpyc", _SHORT, ("tuned",)),
}


def compare(parties: int = PARTIES, repeat: int = 1) -> dict[str, Any]:
    """Each figure is the median over `repeat` passes, in which the systems take turns."""
    packages, versions = dict.fromkeys(s.package for s in SYSTEMS.values()), {}
    for package in packages:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    jobs = {}
    for job in JOBS:
        names = [n for n, s in SYSTEMS.items() if s.package in versions and job in s.jobs]
        runs: dict[str, list[dict[str, float]]] = {name: [] for name in names}
        for name in _one_pass(names) * repeat:
            runs[name].append(measure(name, job, parties))
        jobs[job] = {name: _median(runs[name]) for name in names}
    return {
        "platform": "native",
        "parties": parties,
        "neighbours": neighbours_among(parties),
        "versions": versions,
        "missing": [package for package in packages if package not in versions],
        "jobs": jobs,
    }


def measure(name: str, job: str, parties: int) -> dict[str, float]:
    system = SYSTEMS[name]
    command = [sys.executable, "-m", f"{__package__}.{system.driver}", job, str(parties)]
    with (
        tempfile.TemporaryDirectory() as scratch,
        subprocess.Popen(
            [*command, *system.options],
            cwd=scratch,
            env={**os.environ, **_ENVIRONMENT, "FLWR_HOME": scratch},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        ) as driver,
    ):
        try:
            out, err = driver.communicate()
        except BaseException:
            os.killpg(driver.pid, signal.SIGKILL)
            raise
    if driver.returncode:
        # The first exception is the cause; the other processes only miss the one that had it.
        causes = [line for line in err.splitlines() if re.match(r"\S+: ", line)]
        cause = causes[0] if causes else f"exit status {driver.returncode}"
        raise Failure(f"{name} failed at the {JOBS[job].title}: {cause}")
    return dict(json.loads(out.splitlines()[-1]))


def _one_pass(names: list[str]) -> list[str]:
    turns = [(turn, name) for name in names for turn in range(SYSTEMS[name].turns)]
    return [name for _, name in sorted(turns)]


def _median(runs: list[dict[str, float]]) -> dict[str, float]:
    return {key: statistics.median_low(run[key] for run in runs) for key in runs[0]}
