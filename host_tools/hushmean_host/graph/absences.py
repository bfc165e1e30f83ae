"""How many nodes may be down before the rest lose their way to a result."""

from __future__ import annotations

import random
from collections.abc import Mapping, Sequence

import networkx as nx

HELD = 0.97  # of the nodes that are up
_PERCENTS = (1, 2, 3, 5, 10, 15, 20, 30, 40, 50)
_DRAWS = 4000  # of a node's fate, for each percentage

Forwarders = Mapping[frozenset[str], Sequence[str]]


def percent_borne(graph: nx.Graph, forwarders: Forwarders, guard: int, least: int) -> int:
    """The share of its time for which each node may be down, at random, while results hold HELD.

    A member needs `guard` neighbours that are members, and a result `least` members.
    """
    chance, borne = random.Random(0), 0
    for percent in _PERCENTS:
        up = held = 0
        for _ in range(max(2, _DRAWS // len(graph))):
            live = {name for name in graph if chance.random() * 100 >= percent}
            members = (
                _members(graph, forwarders, live, guard) if len(live) < len(graph) else len(live)
            )
            up, held = up + len(live), held + members * (members >= least)
        if held < HELD * up:
            break
        borne = percent
    return borne


def _members(graph: nx.Graph, forwarders: Forwarders, live: set[str], guard: int) -> int:
    """Of the largest part."""
    left = nx.Graph(
        (a, b)
        for a, b in graph.edges(live)
        if b in live and not live.isdisjoint(forwarders.get(frozenset((a, b)), (a,)))
    )
    while short := [name for name, degree in left.degree if degree < guard]:
        left.remove_nodes_from(short)
    return max(map(len, nx.connected_components(left)), default=0)
