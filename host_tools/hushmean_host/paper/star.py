"""A mended star of real nodes, whose leaves come and go, and what its hub and its results show."""

from __future__ import annotations

import random
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import networkx as nx

from hushmean.link.identity import node_id
from hushmean.link.wire import HEADER_BYTES

from ..events.kinds import Event
from ..graph.groups import grouped
from ..graph.mending import mend
from ..graph.network import Network
from ..sim.world import SECOND, World

HUB = "hub"
LEAVES = [f"leaf{number}" for number in range(1, 9)]
NAMES = [HUB, *LEAVES]
HIGHEST = 10  # reading

_DOWN = 0.1  # of the epochs
_DROPPED = 2  # relayed edges, which part the leaves' ring


@dataclass
class Epoch:
    readings: dict[str, float]
    total: float
    members: set[str]
    parts: list[set[str]]  # of the members, as they would fall apart without the hub


class Star:
    def __init__(self, seed: int, **defence: Any) -> None:
        network = Network(dict.fromkeys(NAMES, "0"), [(HUB, leaf) for leaf in LEAVES])
        if "groups" in defence:
            network = grouped(network, defence["groups"], True)
        self.network = network = mend(network)
        settings = network.settings(
            method="exact", mode="sum", dialect=3, range=["0", str(HIGHEST)], aligned=True,
            period="1", deadline="0.2", retry="0.02", **defence,
        )  # fmt: skip
        self.world = world = World(network, settings, seed)
        world.make_random = lambda seed: random.Random(seed).randbytes
        world.origin, self._carry, world.medium = SECOND // 2, world.medium, self._forward
        world.listeners.append(self._hear)
        self._chance = random.Random(seed)
        self._dropped: set[tuple[bytes, str]] = set()  # a sender's id, and a recipient
        self._partners: dict[str, list[str]] = {}
        self._givers: set[str] = set()
        self._total: float | None = None

    def run(self, rows: Iterable[dict[str, float]], drops: Callable[[], bool]) -> Iterator[Epoch]:
        """One epoch for each row. Those that have no result are left out."""
        world = self.world
        for row in rows:
            for name in NAMES:
                if name != HUB and self._chance.random() < _DOWN:
                    world.switch_off(name)
                elif not world.devices[name].node:
                    world.boot(name)
            world.run(SECOND // 4)
            edges = self._chance.sample(
                sorted(map(sorted, self.network.relays)), _DROPPED * drops()
            )
            pairs = [pair for a, b in edges for pair in ((a, b), (b, a))]
            self._dropped = {(node_id(world.identities[a]), b) for a, b in pairs}
            world.read, self._total = self._reader(row), None
            world.run(3 * SECOND // 4)
            self._dropped = set()
            if self._total is not None:
                yield self._epoch(row, self._total)

    @staticmethod
    def _reader(row: dict[str, float]) -> Callable[[str, int], str]:
        return lambda name, epoch: f"{row[name]:.3f}"

    def _epoch(self, row: dict[str, float], total: float) -> Epoch:
        graph, reached = nx.Graph(), [HUB]
        for name in reached:
            reached += [other for other in self._partners[name] if other not in reached]
            graph.add_edges_from((name, other) for other in self._partners[name])
        members = self._givers & {*reached}
        graph.remove_node(HUB)
        return Epoch(row, total, members, [p & members for p in nx.connected_components(graph)])

    def _forward(self, sender: str, hop: str, datagram: bytes) -> Iterable[tuple[str, bytes, int]]:
        is_dropped = (datagram[3:HEADER_BYTES], hop) in self._dropped
        return [] if is_dropped else self._carry(sender, hop, datagram)

    def _hear(self, name: str, event: Event) -> None:
        if event["event"] == "attempt":
            self._partners[name] = event["peers"]
            self._givers.add(name)
        elif event["event"] == "withheld":
            self._givers.discard(name)
        elif event["event"] == "result" and name == HUB and not event["told"]:
            is_late = self.world.now % SECOND < SECOND // 2  # and so of the last row
            self._total = None if is_late else float(str(event["result"]))
