"""The network, and the tree that the exact method built on it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..graph.network import graph_of
from ..lab.run_files import Run
from ..pages import plotting

Places = Mapping[str, Any]

_FEW = 12
_LABELLED = 150  # more nodes than this are drawn without names or arrows
_WIRE = "#8c959f"


def network(run: Run, leads: set[tuple[str, str]]) -> Figure:
    nodes = run.description["nodes"]
    graph = graph_of(nodes, map(tuple, run.description["edges"]))
    wires = graph.copy()
    wires.remove_edges_from(map(tuple, run.relays))
    figure, (axes,) = plotting.panels(height=2.8 if len(graph) <= _FEW else 5.5)
    place = _layout(wires)
    if len(graph) > _LABELLED:
        _lines(axes, place, list(wires.edges), _WIRE)
        _lines(axes, place, [tuple(edge) for edge in run.relays], plotting.RED, "--")
    for a, b in graph.edges if len(graph) <= _LABELLED else ():
        style = "-|>" if (a, b) in leads else "<|-" if (b, a) in leads else "-"
        arrow = {"arrowstyle": style, "color": _WIRE, "shrinkA": 5, "shrinkB": 5, "lw": 0.9}
        if frozenset((a, b)) in run.relays:  # bent, or it would hide behind its two wires
            arrow |= {"color": plotting.RED, "ls": "--", "connectionstyle": "arc3,rad=0.2"}
        axes.annotate("", place[b], place[a], arrowprops=arrow)
    keys: list[Any] = []
    for board in (boards := sorted({node["board"] for node in nodes.values()})):
        own = {name: place[name] for name in nodes if nodes[name]["board"] == board}
        keys += [_dots(axes, own, len(graph), label=plotting.plain(board))] * (len(boards) > 1)
    if run.relays:
        keys.append(Line2D([], [], color=plotting.RED, ls="--", lw=0.9, label="relayed edge"))
    if keys:
        figure.legend(handles=keys, loc="outside lower center", ncols=3, frameon=True)
    axes.set_aspect("equal", "datalim")
    return figure


def tree(run: Run, parents: Mapping[str, str | None]) -> Figure:
    """Several trees if the network has split. A parent that has no logs of its own is a root."""
    graph = nx.DiGraph((parent, name) for name, parent in parents.items() if parent is not None)
    graph.add_nodes_from(parents)
    place: dict[str, tuple[float, float]] = {}
    leaves = 0
    # Records of different attempts can form a loop, which has no root; any node will do then.
    for root in sorted(graph, key=graph.in_degree):
        if root in place:
            continue
        depths = nx.single_source_shortest_path_length(graph, root)
        for name in (n for n in nx.dfs_postorder_nodes(graph, root) if n not in place):
            below = [place[child][0] for child in graph[name] if child in place]
            leaves += not below
            place[name] = ((min(below) + max(below)) / 2 if below else leaves, -depths[name])
    height = min(5.5, 1.35 - 0.45 * min(level for _, level in place.values()))
    if leaves > _FEW:  # on its side, where names have room
        place = {name: (-level, -across) for name, (across, level) in place.items()}
        height = min(9, 1 + 0.13 * leaves)
    figure, (axes,) = plotting.panels(height=height)
    relayed = [edge for edge in graph.edges if frozenset(edge) in run.relays]
    _lines(axes, place, list(graph.edges - relayed), _WIRE)
    _lines(axes, place, relayed, plotting.RED, "--")
    _dots(axes, place, len(graph))
    if leaves < 6:  # or two branches would be a page apart
        axes.set_xlim((leaves + 1) / 2 - 3, (leaves + 1) / 2 + 3)
    return figure


def _layout(wires: nx.Graph) -> Places:
    if len(wires) > 300:
        return dict(nx.spectral_layout(wires))
    # Kamada and Kawai's method starts from a circle, which suits a ring and traps a star.
    is_ring = all(degree == 2 for _, degree in wires.degree)
    return dict(
        nx.kamada_kawai_layout(wires, pos=None if is_ring else nx.spring_layout(wires, seed=1))
    )


def _lines(axes: Axes, place: Places, edges: list[Any], colour: str, style: str = "-") -> None:
    ends = [(place[a], place[b]) for a, b in edges]
    axes.add_collection(LineCollection(ends, colors=colour, linestyles=style, linewidths=0.9))


def _dots(axes: Axes, place: Places, among: int, **look: Any) -> Any:
    size, type_size, away = (90, 9, 5) if among <= _FEW else (20, 6, 2.5)
    for name in place if among <= _LABELLED else ():
        offset: dict[str, Any] = {"xytext": (away, away), "textcoords": "offset points"}
        axes.annotate(plotting.plain(name), place[name], size=type_size, **offset)
    axes.margins(0.12 if among <= _FEW else 0.05)
    axes.set_axis_off()
    x, y = np.array(list(place.values())).T
    return axes.scatter(x, y, s=size if among <= _LABELLED else 6, zorder=3, **look)
