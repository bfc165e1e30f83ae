"""What a fleet still owes once the weather has cleared, given the damage that stays."""

from __future__ import annotations

import networkx as nx

from .judge import Finding, Judge
from .schedule import RETRY, TIMEOUT, Schedule

_USABLE = 0.3  # a link that delivers less is owed nothing, and may be left out
_STEADY_EPOCHS = 3
_PATIENCE = 25 * TIMEOUT  # a neighbour may be benched for 16


class Debt:
    """Every node that can have a result must get one, covering all that it can reach."""

    def __init__(self, schedule: Schedule, judge: Judge) -> None:
        self._schedule, self._judge, self._world = schedule, judge, schedule.world
        settings, damage = schedule.world.settings, schedule.faults.damage
        blind = set() if schedule.habit else damage.blind
        gone = damage.departed | damage.restless | damage.astray | damage.idle
        gone |= set() if settings.exact else blind
        graph = nx.Graph(self._world.graph.subgraph(self._world.graph.nodes - gone))
        poor = [tuple(link) for link, rate in damage.delivery.items() if rate < _USABLE]
        relays = self._world.network.relays
        poor += [tuple(edge) for edge, via in relays.items() if via in gone]
        poor += damage.dropped
        graph.remove_edges_from(poor)
        able = nx.k_core(graph, 1 if settings.allow_exposed else 2)
        groups = [group for group in nx.connected_components(able)]
        for mates in self._world.network.groups:
            edges = self._world.graph.subgraph(mates).edges
            if blind & {*mates} or not all(able.has_edge(*edge) for edge in edges):
                blind = blind | {*mates}
        if settings.epsilon:
            groups = [g for g in groups if nx.is_biconnected(able.subgraph(g))]
        if settings.exact:
            groups = [group for group in groups if len(group - blind) >= settings.min_nodes]
        if settings.everyone and (gone or blind or poor):
            groups = []
        # Half-dead parts are left out only where their neighbours keep a guard without them.
        feeble = [link for link, rate in damage.delivery.items() if 0 < rate < _USABLE]
        restless = damage.restless | damage.astray
        if restless or feeble:
            sturdy = len(nx.k_core(graph, 2)) == len(graph) and nx.is_connected(
                graph or self._world.graph
            )
            groups = groups if sturdy and not (restless and feeble) else []
        if feeble and not (settings.period and self._world.graph.size() - graph.size() == 1):
            groups = []
        if damage.idle and schedule.habit and schedule.habit.lasting and not settings.deadline:
            groups = []  # a program that is connected is waited for, however late
        if relays and (restless or damage.delivery or damage.regular_loss):
            groups = []  # a relayed edge loses what both its hops do
        if settings.allowance or (settings.groups and (restless or damage.delivery)):
            groups = []  # a budget may be spent, and a group may lose a node or edge for good
        self.groups = {name: group - blind for group in groups for name in group}
        self._covering = not (restless or damage.delivery or damage.regular_loss)
        # Where other links are weak too, an attempt may rightly outlast the period.
        self._feeble = len(damage.delivery) == len(feeble) == 1 and not damage.regular_loss
        self._paid: dict[str, list[int]] = {name: [] for name in self.groups}  # when, each time
        self._seen: dict[str, Finding | None] = {}

    def is_paid(self) -> bool:
        for call, finding in self._judge.review_calls():
            if call.reading.time >= self._schedule.calm_at:
                self._credit(call.name, finding)
        if self._schedule.habit:
            return all(self._paid.values())
        if not self._world.settings.period:
            return all(self._holds_result(name) for name in self.groups)
        for name, (_, finding) in self._judge.latest.items():
            if finding is not self._seen.get(name):
                self._seen[name] = finding
                if finding and finding.entries[0].time >= self._schedule.calm_at:
                    self._credit(name, finding)
        return all(map(self._keeps_pace, self._paid.values()))

    def patience(self) -> int:
        """How long all that may take. On weak links alone, retries must not dawdle."""
        settings = self._world.settings
        if self._schedule.fault_names == ["weak_links"] and not (
            settings.period or self._schedule.habit
        ):
            return RETRY * 150 + settings.join_timeout + 25 * RETRY * self._judge.rounds
        return _PATIENCE

    def _credit(self, name: str, finding: Finding | None) -> None:
        if name in self.groups and finding and self._covers(name, finding):
            self._paid[name].append(self._world.now)

    def _covers(self, name: str, finding: Finding) -> bool:
        return not self._covering or self.groups[name] <= finding.readings.keys()

    def _keeps_pace(self, times: list[int]) -> bool:
        """A feeble link must not slow the epochs down."""
        if not self._feeble:
            return bool(times)
        recent = times[-1 - _STEADY_EPOCHS :]
        on_time = (_STEADY_EPOCHS + 0.5) * self._world.settings.period
        return len(recent) > _STEADY_EPOCHS and recent[-1] - recent[0] <= on_time

    def _holds_result(self, name: str) -> bool:
        boots, finding = self._judge.latest.get(name, (0, None))
        if self._judge.told_of_stop.get(name) == self._world.devices[name].boots:
            return True
        if boots != self._world.devices[name].boots:
            return False
        if not self._world.settings.revise or not self._covering:
            return True
        return bool(finding and self._covers(name, finding) and self._world.node(name).result)
