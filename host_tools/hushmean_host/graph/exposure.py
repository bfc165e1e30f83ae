"""What a graph gives away, whatever the cryptography.

A coalition learns the sum of each connected group that is left when it is taken out of the
graph, and nothing finer. Theorem 4 is the case of a group of one.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence

import networkx as nx

from hushmean.settings import Settings

from ..messages.errors import InputError
from .regular import is_k_connected


def exposed_nodes(graph: nx.Graph) -> list[str]:
    """Nodes whose value a single neighbour learns."""
    return [name for name, degree in graph.degree if degree == 1]


def left_with_one(
    graph: nx.Graph, forwarders: Mapping[frozenset[str], Sequence[str]]
) -> dict[str, list[str]]:
    """For each node whose death leaves others with one neighbour, those others.

    A relayed edge dies with its last forwarder.
    """
    found: dict[str, list[str]] = {}
    for name, neighbours in graph.adjacency():
        lost = Counter(neighbours.keys())
        for other in neighbours:
            via = forwarders.get(frozenset((name, other)), ())
            lost.update(via if len(via) == 1 else ())
        for dead, count in lost.items():
            if len(neighbours) - count == 1:
                found.setdefault(dead, []).append(name)
    return {name: found[name] for name in graph if name in found}


def coalitions(graph: nx.Graph) -> dict[str, list[str]]:
    """The smallest coalition that learns each node's value: no fewer than all its neighbours."""
    return {name: list(graph[name]) for name in graph}


def cut_groups(graph: nx.Graph) -> dict[str, list[list[str]]]:
    """For each cut node, the groups whose sums it learns on its own, smallest first."""
    order = {name: position for position, name in enumerate(graph)}
    groups = {}
    for cut in sorted(nx.articulation_points(graph), key=order.__getitem__):
        parts = nx.connected_components(nx.restricted_view(graph, [cut], []))
        groups[cut] = sorted((sorted(part, key=order.__getitem__) for part in parts), key=len)
    return groups


def mending_links(graph: nx.Graph) -> list[tuple[str, str]]:
    """New edges that leave no cut node and no lone neighbour.

    Each joins two neighbours of a cut node, so it spans two hops and is likely within reach.
    """
    mended, links = graph.copy(), []
    order = {name: position for position, name in enumerate(graph)}
    for cut in sorted(nx.articulation_points(graph), key=order.__getitem__):
        ends = [
            min(part & set(mended[cut]), key=lambda name: (mended.degree[name], order[name]))
            for part in nx.connected_components(nx.restricted_view(mended, [cut], []))
        ]
        for pair in nx.utils.pairwise(ends):
            mended.add_edge(*pair)
            links.append(pair)
    return links


def require_bearable(settings: Settings, graph: nx.Graph) -> None:
    """Colluders that cut the graph would see a part's sum with only that part's noise."""
    if settings.colluders and not is_k_connected(graph, settings.colluders + 1):
        most = next(k for k in range(settings.colluders, 0, -1) if is_k_connected(graph, k)) - 1
        cure = "more neighbours" if most else "--mend or more links"
        raise InputError(
            f"colluders is {settings.colluders}, but {most + 1} can cut this graph and so see "
            f"sums with too little noise; it takes {cure}, or colluders = {most}"
        )
