"""Whole fleets on the simulator: lossy links, many nodes, long vectors and one weak link.

python -m hushmean_host.bench.simulated steps DIR --delivery COLUMN
python -m hushmean_host.bench.simulated nodes DIR 1 10 42
python -m hushmean_host.bench.simulated length 10000 100000
python -m hushmean_host.bench.simulated weak-link 0 1 3 10 20 30
"""

from __future__ import annotations

import itertools
import json
import resource
import statistics
import sys
import time
from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

from hushmean.question.calls import Calls
from hushmean.settings import Settings
from hushmean.settings.schema import METHODS
from hushmean_node.readings import parse_reading

from ..events.kinds import Event
from ..fleet.implied import NEWEST
from ..graph.exposure import exposed_nodes
from ..graph.network import Network
from ..inputs.sheets import read_sheets
from ..messages.errors import Failure
from ..sim.run import converge
from ..sim.world import SECOND, World
from .networks import tiled

Figures = dict[str, Any]

HOUR = 3600 * SECOND
_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


def fully_linked(nodes: int, length: int = 1) -> Network:
    values = {
        f"n{node}": " ".join(str((node * 37 + at) % 1000) for at in range(length))
        for node in range(1, nodes + 1)
    }
    return Network(values, list(itertools.combinations(values, 2)))


def check_result(network: Network, settings: Settings, values: Sequence[str]) -> None:
    tolerance = Fraction(settings.tolerance, 10**settings.decimals)
    pairs = zip(values, network.answers(settings), strict=True)
    if any(abs(Fraction(value) - truth) > tolerance for value, truth in pairs):
        raise Failure("a node's result is not the mean of all the values")


def call_times(network: Network, steps: int, seed: int) -> list[float]:
    """Each step's longest call, in simulated seconds. A node asks again once it is answered."""
    world = _world(network, seed, method="exact")
    took: list[list[int]] = [[] for _ in range(steps)]
    asked_at: dict[str, list[int]] = {name: [] for name in network.values}

    def application(name: str, calls: Calls) -> bool:
        node, now, asked = world.node(name), world.devices[name].time, asked_at[name]
        if calls.refusal:
            raise Failure(f"node {name} got no result: {calls.refusal}")
        if calls.result:
            check_result(network, world.settings, calls.result.values)
            took[len(asked) - 1].append(now - asked[-1])
            calls.result = None
        if calls.values is not None or len(asked) == steps:
            return False
        calls.offer(parse_reading(network.values[name], world.settings), len(asked))
        asked.append(now)
        node.stir()
        return True

    for name, device in world.devices.items():
        calls = Calls()
        world.boot(name, calls)
        device.after_turn = partial(application, name, calls)
        world.deliver(name, None)
    if not world.run(HOUR, lambda: len(took[-1]) == len(network.values)):
        raise Failure("the steps did not end within a simulated hour")
    return [max(times) / SECOND for times in took]


def cost(network: Network, length: int | None = None) -> Figures:
    """From making the keys to the last result. Memory is the rise in this process's peak."""
    memory, started = _peak_memory(), time.process_time()
    world = _world(network, 1, method="exact", length=length)
    run = converge(world)
    seconds, memory = time.process_time() - started, _peak_memory() - memory
    if not run.converged:
        raise Failure("the network did not converge")
    for text in {result.text for result in world.results().values() if result}:
        check_result(network, world.settings, text.split())
    return {
        "nodes": len(network.values),
        "length": world.settings.length,
        "cpu_seconds": round(seconds, 2),
        "memory_bytes": memory,
        "bytes_per_edge": run.bytes // len(network.edges),
        "simulated_seconds": run.finished_at / SECOND,
    }


def results_past_a_weak_link(method: str, delivery: float, minutes: int = 60) -> int:
    """The fewest results at any of five fully linked nodes, with a period of a minute."""
    network = fully_linked(5)
    network.delivery[frozenset(network.edges[0])] = delivery
    small_keys = {"key_bits": 512, "encrypt": "first-round"} if method == "consensus" else {}
    world = _world(network, 1, method=method, period=60, **small_keys)
    counts = Counter[str]()

    def note(name: str, event: Event) -> None:
        if event["event"] == "result":
            check_result(network, world.settings, [str(event["result"])])
            counts[name] += 1

    world.listeners.append(note)
    world.boot_all()
    world.run(minutes * 60 * SECOND)
    return min(counts[name] for name in network.values)


def _world(network: Network, seed: int, **chosen: Any) -> World:
    exposed = bool(exposed_nodes(network.graph()))
    return World(network, network.settings(**NEWEST, allow_exposed=exposed, **chosen), seed)


def _peak_memory() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * _RSS_UNIT


def _cost_apart(network: Network, length: int | None = None) -> Figures:
    """In a process of its own, so that no earlier peak hides this one."""
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(cost, network, length).result()


def _read(folder: Path, delivery: str | None = None) -> Network:
    return read_sheets(folder / "nodes.csv", folder / "edges.csv", delivery=delivery).network


def _steps(arguments: Namespace) -> Iterator[Figures]:
    network = _read(arguments.network, arguments.delivery)
    for seed in range(1, arguments.seeds + 1):
        first, *later = call_times(network, 21, seed)
        median, longest = statistics.median_low(later), max(later)
        yield {"seed": seed, "first": first, "later_median": median, "later_longest": longest}


def _nodes(arguments: Namespace) -> Iterator[Figures]:
    network = _read(arguments.network)
    return (_cost_apart(tiled(network, copies)) for copies in arguments.copies)


def _length(arguments: Namespace) -> Iterator[Figures]:
    return (_cost_apart(fully_linked(5, length), length) for length in arguments.lengths)


def _weak_link(arguments: Namespace) -> Iterator[Figures]:
    for percent in arguments.percents:
        counts = {method: results_past_a_weak_link(method, percent / 100) for method in METHODS}
        yield {"percent": percent, **counts}


def main() -> None:
    parser = ArgumentParser(description="Whole fleets on the simulator; a line of JSON for each.")
    commands = parser.add_subparsers(required=True)
    own = commands.add_parser("steps", help="simulated seconds to the first result, and 20 more")
    own.add_argument("network", type=Path, metavar="DIR", help="holds nodes.csv and edges.csv")
    own.add_argument("--delivery", metavar="COLUMN", help="each link's own rate")
    own.add_argument("--seeds", type=int, default=5, metavar="N")
    own.set_defaults(measure=_steps)
    own = commands.add_parser("nodes", help="the cost of joined copies of a network")
    own.add_argument("network", type=Path, metavar="DIR", help="holds nodes.csv and edges.csv")
    own.add_argument("copies", type=int, nargs="+")
    own.set_defaults(measure=_nodes)
    own = commands.add_parser("length", help="the cost of vectors on five fully linked nodes")
    own.add_argument("lengths", type=int, nargs="+")
    own.set_defaults(measure=_length)
    own = commands.add_parser("weak-link", help="results an hour when one link delivers little")
    own.add_argument("percents", type=float, nargs="+")
    own.set_defaults(measure=_weak_link)
    arguments = parser.parse_args()
    for figures in arguments.measure(arguments):
        print(json.dumps(figures), flush=True)


if __name__ == "__main__":
    main()
