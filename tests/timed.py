"""Simulated aligned fleets, in which a board is a node whose calendar is None."""

import networkx as nx

from hushmean.node import Node
from hushmean_host.graph.network import Network
from hushmean_host.sim.world import SECOND
from support import Watched, complete

NOON = 1_800_000_000
PERIOD = 900


class Timed(Watched):
    """Noon is 30 s after the start. Each node that is not a source is a board."""

    def __init__(self, network, sources=(), skews=None, **settings):
        aligned = {"method": "exact", "dialect": 3, "deadline": "5", "aligned": True}
        super().__init__(network, **aligned, **{"period": str(PERIOD), **settings})
        self.origin = (NOON - 30) * SECOND
        self.taken = []  # each reading's epoch, node and true time
        self.read = lambda name, epoch: self.taken.append((epoch, name, self.now)) or "1"
        for name, skew in (skews or {}).items():
            self.devices[name].skew = int(skew * SECOND)
        seeds = [self.devices[name].seed for name in sources]
        self.make_node = lambda settings, seed, *others, calendar, **options: Node(
            settings, seed, *others, **options, **{"calendar": calendar} if seed in seeds else {}
        )

    def epochs(self, count):
        """Runs to a moment after each of the next ones. Their counts, by node."""
        before = len(self.logged("result"))
        self.run(count * self.settings.period if self.now else (60 + (count - 1) * PERIOD) * SECOND)
        counts = {}
        for event in self.logged("result")[before:]:
            counts.setdefault(event["node"], []).append(event["count"])
        return counts

    def spread(self):
        """Between the readings of the last epoch, in seconds."""
        times = [time for epoch, _, time in self.taken if epoch == self.taken[-1][0]]
        return (max(times) - min(times)) / SECOND

    def off_the_clock(self, name):
        """The most by which one of its readings was, in seconds."""
        return max(
            abs(self.origin + time - epoch * self.settings.period) / SECOND
            for epoch, reader, time in self.taken
            if reader == name
        )


def booted(*arguments, **options):
    world = Timed(*arguments, **options)
    world.boot_all()
    return world


def band(size):
    """Four neighbours each, and `size` / 4 hops across."""
    graph = nx.relabel_nodes(nx.circulant_graph(size, [1, 2]), lambda n: f"n{n + 1}")
    return Network(dict.fromkeys(graph, "1"), list(graph.edges))


def five():
    return complete(1, 1, 1, 1, 1)
