"""A graph with a private value at each node, and the settings that suit it."""

from __future__ import annotations

import hashlib
import operator
import statistics
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import Any

import networkx as nx

from hushmean.numbers import fixed
from hushmean.settings import RATIO_PLACES, Settings
from hushmean.settings.schema import read_settings

from . import momentum

MAX_NODES = 5000
MAX_EDGES = 20000

PAPER_VALUES = (777, 168, 788, 242, 610, 899)  # of the six boards in section VIII-C

_TO_THE_LAST_DIGIT = ("max", "min", "median", "quantile", "sum", "histogram")
_PRECISION = ("method", "mode", "quantile", "profile", "step", "range", "tolerance", "decimals")
_STATISTICS: dict[str, Callable[[Sequence[Fraction]], Any]] = {
    "average": statistics.mean,
    "variance": statistics.pvariance,
    "sum": sum,
    "max": max,
    "min": min,
}


@dataclass
class Network:
    """Numbers stay decimal text, so that nothing is rounded on the way to a node.

    A vector is its numbers with spaces between them.
    """

    values: dict[str, str] = field(repr=False)
    edges: list[tuple[str, str]]
    weights: dict[str, str] = field(default_factory=dict)
    delivery: dict[frozenset[str], float] = field(default_factory=dict)
    relays: dict[frozenset[str], str] = field(default_factory=dict)  # edge: who forwards for it
    series: dict[str, list[str]] = field(default_factory=dict, repr=False)  # by node, then period
    groups: list[list[str]] = field(default_factory=list)

    def graph(self) -> nx.Graph:
        return graph_of(self.values, self.edges)

    def reading(self, name: str, period: int) -> str:
        return self.series[name][period] if self.series else self.values[name]

    def readings(self) -> Iterator[tuple[str, str]]:
        """Each that is known, with its node."""
        for name, value in self.values.items():
            yield from ((name, reading) for reading in self.series.get(name, [value]) if reading)

    def answer(self, mode: str, among: Iterable[str] | None = None) -> Fraction:
        """The exact result, for one number."""
        (answer,) = self.answers(read_settings({"mode": mode, "method": "exact"}), among)
        return answer

    def answers(self, settings: Settings, among: Iterable[str] | None = None) -> list[Fraction]:
        """The exact result: one for each element of a vector, or each bin of a histogram."""
        names, mode = list(self.values if among is None else among), settings.mode
        columns = list(zip(*(map(Fraction, self.values[n].split()) for n in names), strict=True))
        if mode == "histogram":
            unit, bins = 10**settings.decimals, settings.bins
            places = [
                (v * unit - settings.low) / (settings.high - settings.low) for v in columns[0]
            ]
            found = Counter(min(int(place * bins), bins - 1) for place in places)
            return [Fraction(found[at]) for at in range(bins)]
        if mode in ("median", "quantile"):
            return [sorted(column)[settings.rank(len(names)) - 1] for column in columns]
        if mode == "weighted":
            weights = [Fraction(self.weights[name]) for name in names]
            totals = (sum(map(operator.mul, weights, column), Fraction()) for column in columns)
            return [total / sum(weights) for total in totals]
        return [_STATISTICS[mode](column) for column in columns]

    def settings(self, **chosen: Any) -> dict[str, Any]:
        """Complete the `chosen` settings with those that follow from the graph and values."""
        settings = {name: value for name, value in chosen.items() if value is not None}
        mode = settings.get("mode", "average")
        numbers = [number for _, value in self.readings() for number in value.split()]
        if "range" not in settings:
            # Public, so it tells no more than the order of magnitude of the largest value.
            bound = 10 ** len(str(int(max((abs(Decimal(n)) for n in numbers), default=999))))
            settings["range"] = [str(-bound), str(bound)]
        if mode in _TO_THE_LAST_DIGIT:
            places = max((fixed.split(number)[1] for number in numbers), default=0)
            precision = {name: settings[name] for name in _PRECISION if name in settings}
            if places > read_settings(precision).decimals:
                settings["decimals"] = min(places, RATIO_PLACES)
        elif settings.get("method") != "exact":
            self._add_dynamics(settings)
        return settings

    def _add_dynamics(self, settings: dict[str, Any]) -> None:
        weighted, graph = settings.get("mode") == "weighted", self.graph()
        weights = {name: Fraction(self.weights[name] if weighted else 1) for name in self.values}
        if settings.get("profile") == "paper":
            step = min(weights.values()) / max(degree for _, degree in graph.degree)
            settings.setdefault("step", _round_down(step))
        elif "momentum" not in settings:
            settings.update(momentum.tune(graph, {n: float(w) for n, w in weights.items()}))


def graph_of(names: Iterable[str], edges: Iterable[tuple[str, str]]) -> nx.Graph:
    graph = nx.Graph()
    graph.add_nodes_from(names)
    graph.add_edges_from(edges)
    return graph


def ring(values: Iterable[object], weights: Iterable[object] = ()) -> Network:
    named = {f"n{number}": str(value) for number, value in enumerate(values, 1)}
    names = list(named)
    edges = list(zip(names, names[1:] + names[:1], strict=True))
    return Network(named, edges, dict(zip(names, map(str, weights), strict=False)))


def leads(name: str, other: str, speeds: Mapping[str, int] | None = None) -> bool:
    """Whether `name` leads its edge to `other`.

    Leading is the cheaper role, so the slower board gets it. Between equals a hash of the two
    names decides, which spreads the work and is not changed by any other node joining.
    """
    if speeds and speeds[name] != speeds[other]:
        return speeds[name] < speeds[other]
    first, second = sorted((name, other))
    return (name == first) == (hashlib.sha256(f"{first}\n{second}".encode()).digest()[0] < 128)


def _round_down(value: Fraction) -> str:
    """Four significant digits."""
    places = 0
    while value * 10**places < 1000 and places < RATIO_PLACES:
        places += 1
    return fixed.shortest(int(value * 10**places), places)
