"""What a long vector costs three real processes on loopback.

python -m hushmean_host.bench.vectors 100000 1000000 10000000   CPU and memory, by length
python -m hushmean_host.bench.vectors 1000000 --delay 25        through a relay, 25 ms each way
python -m hushmean_host.bench.vectors 1000000 --ask median      or max, variance, private (noise)
"""

from __future__ import annotations

import asyncio
import json
import multiprocessing
import re
import subprocess
import sys
import tempfile
import time
from argparse import ArgumentParser
from concurrent.futures import ProcessPoolExecutor
from contextlib import AsyncExitStack
from pathlib import Path
from typing import Any

import numpy as np

from hushmean_node import agree

from ..fleet.accounting import deviation
from ..fleet.load import load_fleet
from ..messages.errors import Failure
from .peers.jobs import HIGHEST, TOLERANCE

_NAMES = ("a", "b", "c")
_SAMPLED = 97  # one element in so many is checked, for the truth would take memory too
_QUESTIONS: dict[str, tuple[str, Any]] = {
    "mean": ("", np.mean),
    "median": ("--mode median", np.median),
    "max": ("--mode max", np.max),
    "variance": ("--mode variance", np.var),
    "private": ("--epsilon 1 --clip 1", np.mean),
}


def _kilobytes(field: str) -> int:
    found = re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())
    assert found
    return int(found[1])


def _party(home: Path, length: int, everyone: Any) -> tuple[float, float, int, Any, Any]:
    """The reading and the result's array count towards its memory."""
    chance, before = np.random.default_rng(), _kilobytes("VmRSS")
    reading = chance.uniform(0, HIGHEST, length)
    everyone.wait()
    began, used = time.monotonic(), time.process_time()
    result = agree(reading, str(home), 600).array
    costs = time.monotonic() - began, time.process_time() - used, _kilobytes("VmHWM") - before
    return *costs, reading[::_SAMPLED], result[::_SAMPLED]


class _Relay(asyncio.DatagramProtocol):
    """Holds back what goes to one node, by UDP or TCP. It does not limit the rate."""

    def __init__(self, target: tuple[str, int], delay: float) -> None:
        self._target, self._delay, self._loop = target, delay, asyncio.get_running_loop()

    async def open(self, stack: AsyncExitStack) -> Any:
        server = await asyncio.start_server(self._carry, "127.0.0.1", 0)
        address = server.sockets[0].getsockname()
        self._udp, _ = await self._loop.create_datagram_endpoint(lambda: self, address)
        stack.callback(server.close)
        stack.callback(self._udp.close)
        return address

    def datagram_received(self, data: bytes, _: object) -> None:
        self._loop.call_later(self._delay, self._pass_on, data)

    def _pass_on(self, datagram: bytes) -> None:
        if not self._udp.is_closing():  # a last goodbye may outlast the run
            self._udp.sendto(datagram, self._target)

    async def _carry(self, reader: asyncio.StreamReader, near: asyncio.StreamWriter) -> None:
        await asyncio.sleep(2 * self._delay)  # as TCP's handshake would take
        _, far = await asyncio.open_connection(*self._target)
        while data := await reader.read(1 << 20):
            self._loop.call_later(self._delay, far.write, data)
        self._loop.call_later(self._delay, far.close)
        near.close()


async def _interpose(homes: list[Path], delay: float, stack: AsyncExitStack) -> None:
    configs = [json.loads((home / "node.json").read_text()) for home in homes]
    relays = {c["name"]: await _Relay(tuple(c["address"]), delay).open(stack) for c in configs}
    for home, config in zip(homes, configs, strict=True):
        for neighbour in config["neighbours"]:
            neighbour["address"] = relays[neighbour["name"]]
        (home / "node.json").write_text(json.dumps(config))


def _check(results: Any, truth: Any, noise: float) -> None:
    """Among three nodes any noise drowns the answer, so only its loudness can be checked."""
    if noise:
        is_right = abs(np.std(results[0]) / noise - 1) < 5 / len(truth) ** 0.5
    else:
        is_right = np.all(np.abs(results[0] - truth) < TOLERANCE)
    if not (is_right and np.all(results == results[0])):
        raise Failure("a wrong result")


async def measure(length: int, delay: float = 0, question: str = "mean") -> dict[str, float]:
    """One `agree` each, with its handshakes. Every figure is the highest of the three."""
    flags, statistic = _QUESTIONS[question]
    spawn = multiprocessing.get_context("spawn")
    async with AsyncExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        (scratch / "nodes.csv").write_text("\n".join(["node", *_NAMES]))
        init = f"init fleet nodes.csv --neighbours 2 --range 0 {HIGHEST} --length {length}"
        command = [sys.executable, "-m", "hushmean_host", *init.split(), *flags.split()]
        subprocess.run(command, cwd=scratch, check=True, stdout=subprocess.DEVNULL)
        settings = load_fleet(scratch / "fleet").settings
        homes = [scratch / "fleet/nodes" / name for name in _NAMES]
        if delay:
            await _interpose(homes, delay, stack)
        everyone = stack.enter_context(spawn.Manager()).Barrier(len(homes))
        pool = stack.enter_context(ProcessPoolExecutor(len(homes), spawn))
        calls = [asyncio.wrap_future(pool.submit(_party, h, length, everyone)) for h in homes]
        seconds, cpu, kilobytes, readings, results = zip(*await asyncio.gather(*calls), strict=True)
    noise = deviation(settings, len(homes)) if settings.epsilon else 0
    _check(np.array(results), statistic(readings, 0), noise)
    return {
        "length": length,
        "seconds": round(max(seconds), 3),
        "cpu_seconds": round(max(cpu), 3),
        "megabytes": round(max(kilobytes) * 1024 / 1e6, 1),
        "times_the_reading": round(max(kilobytes) * 1024 / (8 * length), 1),
    }


def main() -> None:
    parser = ArgumentParser(description="What a long vector costs three real processes.")
    parser.add_argument("lengths", nargs="+", type=int)
    parser.add_argument("--delay", type=float, default=0, metavar="MS", help="each way")
    parser.add_argument("--ask", choices=_QUESTIONS, default="mean")
    arguments = parser.parse_args()
    for length in arguments.lengths:
        figures = asyncio.run(measure(length, arguments.delay / 1000, arguments.ask))
        print(json.dumps(figures), flush=True)


if __name__ == "__main__":
    main()
