"""How a run stands, as told by its nodes' events."""

from __future__ import annotations

from collections.abc import Container, Mapping
from dataclasses import dataclass, field
from typing import Any, cast

from .kinds import Event, Interaction, Result, Status

Answer = str | list[str]  # one number, or a vector


@dataclass
class Standing:
    """One node's part of it."""

    state: str = "starting"
    epoch: int = 0
    round: int = 0
    interactions: int = 0
    result: Answer | None = None
    partial: bool = False
    count: int | None = None
    time: int | None = None  # at which an aligned epoch began
    latency_ms: float | None = None
    heap: int | None = None
    sessions: set[str] = field(default_factory=set)
    children: int = 0
    unlogged: int = 0  # messages down the tree, which are logged when they are acknowledged
    more_values: list[str] = field(default_factory=list)  # that the next result has no room for


def counts_as_exchange(interaction: Mapping[str, Any], collected: Container[str]) -> bool:
    """Both ends log an exchange. The lead's record stands for it, where we have the lead's."""
    return bool(interaction["lead"]) or interaction["peer"] not in collected


class Outcome:
    def __init__(self, names: list[str]) -> None:
        self.nodes = {name: Standing() for name in names}
        self.rounds = 0
        self.exchanges = 0

    @property
    def converged(self) -> bool:
        """Every node has a result, and for the same epoch."""
        nodes = self.nodes.values()
        return all(node.result is not None for node in nodes) and len({n.epoch for n in nodes}) == 1

    @property
    def is_logged(self) -> bool:
        """Whether every interaction behind those results has been heard of."""
        return all(node.unlogged <= 0 for node in self.nodes.values())

    @property
    def partial(self) -> bool:
        return any(node.partial for node in self.nodes.values() if node.result is not None)

    @property
    def results(self) -> dict[str, Answer]:
        return {name: node.result for name, node in self.nodes.items() if node.result is not None}

    @property
    def count(self) -> int | None:
        """How many readings the result holds; the fewest, if the nodes have different results."""
        counts = [n.count for n in self.nodes.values() if n.result is not None and n.count]
        return min(counts, default=None)

    def note(self, name: str, record: Event | Mapping[str, Any]) -> None:
        node, event = self.nodes[name], cast("Event", record)
        node.heap = event.get("heap")
        if event["event"] == "interaction":
            self._count(node, event)
        elif event["event"] == "boot":
            self.nodes[name] = Standing("joining", interactions=node.interactions)
        elif event["event"] == "attempt":
            node.state, node.round, node.unlogged = "exchanging", 0, 0
            if event["epoch"] == node.epoch:  # the last epoch's result stands until the next one
                node.result = None
        elif event["event"] == "tree":
            node.children = len(event["children"])
        elif event["event"] == "values":
            node.more_values += event["values"]
        elif event["event"] == "result" or event["event"] == "status":
            _hold(node, event)
        elif event["event"] == "paused":
            node.state, node.result = f"paused ({event['reason']})", None
        elif event["event"] == "session-up":
            node.sessions.add(event["peer"])
        elif event["event"] == "session-down":
            node.sessions.discard(event["peer"])

    def as_json(self, exposed: list[str]) -> dict[str, Any]:
        return {
            "converged": self.converged,
            "partial": self.partial,
            "rounds": self.rounds,
            "exchanges": self.exchanges,
            "results": self.results,
            "count": self.count,
            "exposed": exposed,
        }

    def _count(self, node: Standing, event: Interaction) -> None:
        if "direction" not in event:
            node.state = "exchanging"
        node.round = event["round"] + 1
        node.interactions += 1
        node.unlogged -= event.get("direction") == "down"
        node.latency_ms = (event["compute_us"] + event["rtt_us"]) / 1000
        self.rounds = max(self.rounds, node.round)
        self.exchanges += counts_as_exchange(event, self.nodes)


def _hold(node: Standing, event: Result | Status) -> None:
    result = event["result"]
    if event["event"] == "result":
        if isinstance(result, list) and len(result) + len(node.more_values) == event.get("length"):
            result = result + node.more_values
        node.more_values, node.time = [], event.get("epoch_time")
        node.unlogged += 0 if event.get("told") else node.children * event.get("rounds", 0)
    elif result is None or (node.result is not None and node.epoch == event["epoch"]):
        return  # a status stands in only for a result record that was missed
    node.state, node.epoch = "done", event["epoch"]
    node.result, node.partial, node.count = result, event["partial"], event.get("count")
