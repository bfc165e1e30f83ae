"""What a list of nodes and edges must satisfy, whichever file it came from."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction

import networkx as nx

from hushmean.numbers import fixed
from hushmean.settings import MAX_NEIGHBOURS, RATIO_PLACES, WEIGHT_RATIO_BITS

from ..disk.text import is_undecoded, tidy
from ..messages.errors import InputError, suggestion
from .network import MAX_EDGES, MAX_NODES, graph_of

MAX_NAME_BYTES = 64
_PARTS_SHOWN = 5
_JOINERS = dict.fromkeys((0x200C, 0x200D))  # invisible, but part of how some scripts spell

Blame = Callable[[str], InputError]  # puts a file and line before a message


class GraphBuilder:
    """Names match whatever their letter case, since they also become file names."""

    def __init__(self) -> None:
        self.edges: list[tuple[str, str]] = []
        self._names: dict[str, str] = {}
        self._blame: dict[str, Blame] = {}
        self._seen: set[frozenset[str]] = set()

    def add_node(self, name: str, blame: Blame) -> str:
        name = tidy(name)
        if not name:
            raise blame("the node has no name")
        if is_undecoded(name):
            raise blame("the name is not UTF-8; save the file as UTF-8")
        if not name.translate(_JOINERS).isprintable() or len(name.encode()) > MAX_NAME_BYTES:
            raise blame(f"a name must be printable UTF-8 of at most {MAX_NAME_BYTES} bytes")
        if self.knows(name):
            raise blame(f"node {name} is listed twice")
        if len(self._names) == MAX_NODES:
            raise blame(f"a fleet has at most {MAX_NODES} nodes")
        self._names[name.casefold()] = name
        self._blame[name] = blame
        return name

    def blame(self, name: str, message: str) -> InputError:
        return self._blame[name](message)

    def knows(self, name: str) -> bool:
        return tidy(name).casefold() in self._names

    def find(self, name: str, blame: Blame) -> str:
        if not tidy(name):
            raise blame("an edge needs a node at each end")
        if not self.knows(name):
            raise blame(f"unknown node {name!r}; {suggestion(name, self._names.values())}")
        return self._names[tidy(name).casefold()]

    def add_edge(self, a: str, b: str, blame: Blame) -> frozenset[str]:
        """A repeated edge, in either direction, is the same edge."""
        a, b = self.find(a, blame), self.find(b, blame)
        if a == b:
            raise blame(f"the edge joins node {a} to itself")
        pair = frozenset((a, b))
        if pair not in self._seen:
            if len(self.edges) == MAX_EDGES:
                raise blame(f"a fleet has at most {MAX_EDGES} edges")
            self._seen.add(pair)
            self.edges.append((a, b))
        return pair

    def check_shape(self) -> None:
        graph = graph_of(self._names.values(), self.edges)
        parts = sorted(nx.connected_components(graph), key=len, reverse=True)
        for name, degree in graph.degree:
            if name not in parts[0] or not degree:
                raise self._blame[name](
                    f"the graph is disconnected: no path leads from node {name} to the rest"
                    + _described(graph, parts)
                )
            if degree > MAX_NEIGHBOURS:
                raise self._blame[name](f"node {name} has more than {MAX_NEIGHBOURS} neighbours")

    def check_weights(self, weights: Mapping[str, str]) -> None:
        for name, weight in weights.items():
            try:
                if fixed.parse(weight, RATIO_PLACES, exact=True) <= 0:
                    raise InputError("must be positive")
            except InputError as error:
                raise self._blame[name](f"the weight of node {name} {error}") from None
        lightest = min(weights, key=lambda name: Fraction(weights[name]))
        if Fraction(weights[lightest]) * (1 << WEIGHT_RATIO_BITS) < max(
            map(Fraction, weights.values())
        ):
            raise self._blame[lightest](
                f"the weight of node {lightest} is under a millionth of the largest"
            )

    def check_values(
        self, values: Iterable[tuple[str, str]], parse: Callable[[str], object]
    ) -> None:
        for name, value in values:
            try:
                parse(value)
            except InputError as error:
                raise self._blame[name](f"the value of node {name} {error}") from None


def _described(graph: nx.Graph, parts: list[set[str]]) -> str:
    """Each part's size, and a node by which to find it."""
    if len(parts) == 1:
        return ""
    shown = [
        f"{len(part)} node{'s' * (len(part) > 1)} (with {next(n for n in graph if n in part)})"
        for part in parts[:_PARTS_SHOWN]
    ]
    if rest := parts[_PARTS_SHOWN:]:
        shown.append(f"and {len(rest)} more of at most {len(rest[0])}")
    return f"\nit has {len(parts)} parts: {', '.join(shown)}"
