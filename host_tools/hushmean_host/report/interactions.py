"""A run's interactions, and their figures in total, by node and by link."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from functools import partial
from typing import IO, Any

import numpy as np

from ..events.kinds import Interaction
from ..events.outcome import counts_as_exchange
from .samples import Integers, Rows, Samples, select

Figures = dict[str, Any]

UNCOUNTED = -1  # in place of a link, where the other end's record stands for the exchange

_COLUMNS = (
    "node", "link", "time_ms", "epoch", "round", "down",
    "compute", "rtt", "largest", "sent", "bytes", "retries",
)  # fmt: skip
_PERCENTS = {"p50": 50, "p95": 95, "p99": 99, "max": 100}


def latency_us(rows: Rows) -> Integers:
    """This end's own work, plus its wait for the other's answer."""
    total: Integers = rows["compute"] + rows["rtt"]
    return total


_MEASURES: dict[str, Callable[[Rows], Integers]] = {
    "latency_ms": latency_us,
    "compute_ms": lambda rows: rows["compute"],
    "rtt_ms": lambda rows: rows["rtt"],
    "packet_bytes": lambda rows: rows["largest"],
    "exchange_bytes": lambda rows: rows["bytes"],
}


class Interactions(Samples):
    def __init__(self, collected: Collection[str], scratch: IO[bytes]) -> None:
        super().__init__(_COLUMNS, scratch)
        self.nodes = {name: number for number, name in enumerate(collected)}
        self._links: dict[tuple[str, str], int] = {}

    def note(self, record: Interaction) -> None:
        name, peer, link = record["node"], record["peer"], UNCOUNTED
        if counts_as_exchange(record, self.nodes):
            link = self._links.setdefault((name, peer), len(self._links))
        self.add((
            self.nodes[name], link, int(1000 * record["time"]), record["epoch"], record["round"],
            record.get("direction") == "down", record["compute_us"], record["rtt_us"],
            record["largest"], record["sent"], record["sent"] + record["received"],
            record["retries"],
        ))  # fmt: skip

    def figures(self) -> tuple[Figures, dict[str, Figures], dict[tuple[str, str], Figures]]:
        """Percentiles are by nearest rank, so each is a value that was measured."""
        counts, retries = np.zeros((2, 1 + len(self.nodes) + len(self._links)), np.int64)
        for groups, values in self._grouped(lambda rows: rows["retries"]):
            np.add.at(counts, groups, 1)
            np.add.at(retries, groups, values)
        found: list[Figures] = [{"interactions": count} for count in counts.tolist()]
        ranks = -(-np.outer(counts, list(_PERCENTS.values())) // 100)
        for name, measure in _MEASURES.items():
            ranked = select(partial(self._grouped, measure), ranks)
            in_units = ranked / 1000 if name.endswith("_ms") else ranked
            for own, row in zip(found, in_units.tolist(), strict=True):
                row = row if own["interactions"] else [None] * len(row)
                own[name] = dict(zip(_PERCENTS, row, strict=True))
        for own, count in zip(found, retries.tolist(), strict=True):
            own["retries"] = count
        rest = iter(found)
        return next(rest), {n: next(rest) for n in self.nodes}, {k: next(rest) for k in self._links}

    def _grouped(self, measure: Callable[[Rows], Integers]) -> Iterator[tuple[Integers, Integers]]:
        """Group 0 is the total. Then comes one for each node, and one for each link."""
        for rows in self.chunks():
            values, counted = np.ascontiguousarray(measure(rows)), rows["link"] != UNCOUNTED
            links, exchanged = rows["link"][counted], values[counted]
            yield np.zeros_like(links), exchanged
            yield 1 + rows["node"], values
            yield 1 + len(self.nodes) + links, exchanged
