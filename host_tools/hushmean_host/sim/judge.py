"""Holds every result and every message of a schedule to the rules."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from typing import Any

from hushmean.link import wire
from hushmean.neighbours.peer import Peer
from hushmean.node import Node
from hushmean_node import NoResult

from ..events.kinds import Event, Result
from ..graph.network import Network
from .defences import Accounts, as_counted, noise_allowed, splits_a_group
from .schedule import Call, Reading, Schedule
from .world import SECOND

_TOLERANCE = Fraction(1, 1000)
_WORTH_COUNTING = ("paused", "left-out", "void", "exposed", "withheld")


@dataclass(eq=False)
class Entry:
    """One node's part in one attempt."""

    name: str
    stage: tuple[int, ...]
    reading: Reading | None
    time: int
    boots: int
    sessions: list[tuple[str, bytes]]  # its partners, each with the session's name
    offered: Reading | None = None  # which it may have withheld
    warned: set[str] = field(default_factory=set)  # of whom it logged that it does not hide them


@dataclass(eq=False)
class Finding:
    """One result, at however many nodes."""

    entries: list[Entry]
    values: list[str]
    partial: bool

    @property
    def readings(self) -> dict[str, Reading]:
        return {entry.name: entry.reading for entry in self.entries if entry.reading}


class Judge:
    def __init__(self, schedule: Schedule) -> None:
        self.faults: list[str] = []
        self.tally = Counter[str]()
        self.rounds = 0  # the most that any attempt has run
        self.latest: dict[str, tuple[int, Finding | None]] = {}  # with the boot; None if told
        self.told_of_stop: dict[str, int] = {}  # in which boot
        self._schedule, self._world = schedule, schedule.world
        self._settings = schedule.world.settings
        self._entries: dict[tuple[str, bytes, tuple[int, ...]], Entry] = {}
        self._current: dict[str, Entry] = {}
        self._findings: dict[Entry, Finding] = {}
        self._spent: dict[Reading, Finding] = {}
        self._texts: set[tuple[int, str]] = set()
        self._answered: set[tuple[str, int, int]] = set()
        self._lengths: dict[tuple[object, ...], int] = {}
        self._lives: dict[int, set[tuple[str, int]]] = {}  # in each epoch's results
        self._liar = schedule.liar and schedule.liar.name
        self._stopped: set[Reading | None] = set()  # in shares that did not add up
        self._shares = Counter[tuple[bytes, bytes]]()
        self._world.listeners.append(self._hear)
        self._accounts = Accounts(self._settings, self.faults)
        if self._liar or self._settings.allowance or not self._settings.exact:
            self._world.make_node = partial(self._tapped_node, self._world.make_node)

    def review_calls(self) -> list[tuple[Call, Finding | None]]:
        """Judge the calls that have returned since last time, and say what each returned."""
        calls, self._schedule.calls = self._schedule.calls, []
        return [(call, self._review(call)) for call in calls]

    def _hear(self, name: str, event: Event) -> None:
        if event["event"] == "interaction":
            self.rounds = max(self.rounds, event["round"])
        elif event["event"] == "attempt":
            self._enter(name, (event["epoch"], *event["attempt"]))
        elif event["event"] == "result":
            self._judge(name, event)
        elif event["event"] == "overflow" and self._liar and self._settings.exact:
            self.tally["false shares and tallies found"] += 1
            if "share" in self._schedule.fault_names and not self._settings.revise:
                self._stopped |= {entry.reading for entry in self._company(name, event)} - {None}
        elif event["event"] == "overflow" or (
            event["event"] == "session-down"
            and event["reason"] != "timeout"
            and self._liar not in (name, event["peer"])
        ):
            self.faults.append(f"honest node {name} logged {event}")
        elif event["event"] == "paused" and event["reason"] == "false-share":
            self.told_of_stop[name] = self._world.devices[name].boots
            if not self._liar:
                self.faults.append(f"honest node {name} logged {event}")
        elif event["event"] in _WORTH_COUNTING:
            if event["event"] == "exposed":
                self._current[name].warned.add(event["peer"] if "reason" in event else name)
            elif event["event"] == "withheld":
                self._current[name].reading = None
            reason = "" if event["event"] == "void" else event.get("reason", "")
            self.tally[f"{event['event']} {reason}".strip()] += 1

    def _enter(self, name: str, stage: tuple[int, ...]) -> None:
        peers, device = self._world.node(name).peers, self._world.devices[name]
        sessions = [(peer.name, peer.partner.name) for peer in peers if peer.partner]
        reading, period = self._schedule.readings[name], self._settings.period
        self._current[name] = entry = Entry(
            name, stage, reading, device.time, device.boots, sessions, reading
        )
        self._entries.update({(name, session, stage): entry for _, session in sessions})
        if reading and period and device.time - reading.time > 1.04 * period + SECOND // 10:
            self.faults.append(f"stale reading: {name} began {stage} with one from {reading.time}")
        if len(sessions) < (1 if self._settings.allow_exposed else 2):
            self.faults.append(f"no guard: {name} began {stage} with {len(sessions)} partners")

    def _judge(self, name: str, event: Result) -> None:
        values = [event["result"]] if isinstance(event["result"], str) else event["result"]
        epoch, boots = event["epoch"], self._world.devices[name].boots
        if (name, boots, epoch) in self._answered and not self._settings.revise:
            self.faults.append(f"second result: {name} has two for epoch {epoch}")
        self._answered.add((name, boots, epoch))
        if event.get("told"):
            self.tally["results told"] += 1
            self.latest[name] = (boots, None)
            if not event["partial"] or (epoch, " ".join(values)) not in self._texts:
                self.faults.append(f"wrong result told to {name}: {event}")
            return
        finding = self._findings.get(self._current[name]) or self._find(name, event, values)
        if (values, event["partial"]) != (finding.values, finding.partial):
            self.faults.append(f"different digits: {name} has {event}, another {finding.values}")
        self.latest[name] = (boots, finding)

    def _company(self, name: str, event: Event) -> list[Entry]:
        """Everyone's part in the attempt that this node is in."""
        entries = [self._current[name]]
        for entry in entries:
            for other, session in entry.sessions:
                theirs = self._entries.get((other, session, entry.stage))
                if theirs is None:
                    self.faults.append(f"wrong result: {other} was not in {name}'s {event}")
                elif theirs not in entries:
                    entries.append(theirs)
        return entries

    def _find(self, name: str, event: Result, values: list[str]) -> Finding:
        entries = self._company(name, event)
        finding = Finding(entries, values, event["partial"])
        self._findings.update(dict.fromkeys(entries, finding))
        self._texts.add((event["epoch"], " ".join(values)))
        self.tally["partial results" if finding.partial else "complete results"] += 1
        if complaint := self._fault_in(finding, event):
            self.faults.append(f"{complaint} at {name}: {str(event)[:300]}")
        return finding

    def _fault_in(self, finding: Finding, event: Result) -> str | None:
        settings, network, readings = self._settings, self._world.network, finding.readings
        texts = {name: as_counted(reading.text, settings) for name, reading in readings.items()}
        truths = Network(texts, [], network.weights).answers(settings)
        rounded = settings.averaging or settings.mode == "variance"
        allowed = (_TOLERANCE / 2 if settings.exact else _TOLERANCE) * rounded
        allowed += noise_allowed(settings)
        pairs = zip(finding.values, truths, strict=True)
        if self._stopped & {*readings.values()}:
            return "tried again after a false share"
        liar = self._schedule.liar  # nothing shows a false share that leaves the total in range
        excused = liar and settings.dialect < 3 and finding.entries[0].stage in liar.false_shares
        if any(abs(Fraction(value) - truth) > allowed for value, truth in pairs) and not excused:
            return f"wrong result, not {float(truths[0])},"
        whole = len(readings) == len(network.values)
        if finding.partial == whole and (settings.exact or not whole):
            return "wrong result: its flag is false"
        if event.get("count") != (len(readings) if settings.exact else None):
            return "wrong count"
        if (settings.everyone and not whole) or (
            settings.exact and len(readings) < settings.min_nodes
        ):
            return "too few nodes"
        edges = {frozenset((e.name, other)) for e in finding.entries for other, _ in e.sessions}
        if settings.everyone and not edges >= network.relays.keys():
            return "a relayed edge is missing"
        if splits_a_group(network, readings):
            return "part of a group"
        if self._hides_a_short_guard(finding) and not (settings.groups or settings.epsilon):
            return "a short guard was not logged"
        times = [reading.time for reading in readings.values()]
        if settings.aligned and max(times) - min(times) > SECOND:
            return "readings off the clock"
        if self._second_for_its_step(finding, event["epoch"]):
            return "a node is in two results of one step"
        if any(reading.taken_back for reading in readings.values()):
            return "a reading that was taken back"
        if len({reading.step for reading in readings.values()} - {None, event["epoch"]}):
            return "mixed steps"
        for reading in readings.values():
            if self._spent.setdefault(reading, finding) is not finding and not settings.revise:
                return "second result from one reading"
        return None

    def _hides_a_short_guard(self, finding: Finding) -> bool:
        """In dialect 3 the node itself knows; before, only a neighbour that has no reading."""
        entries = {entry.name: entry for entry in finding.entries}
        for entry in finding.entries:
            partners = [entries[other] for other, _ in entry.sessions if other in entries]
            short = set[str]()
            if self._settings.dialect == 3:
                if entry.reading and sum(bool(other.reading) for other in partners) < 2:
                    short = {entry.name}
            elif entry.stage[1] and not entry.reading:
                short = {other.name for other in partners if len(other.sessions) <= 2}
            if short - entry.warned:
                return True
        return False

    def _second_for_its_step(self, finding: Finding, epoch: int) -> bool:
        """That takes a reboot. So a majority that remembers the step has one result for it."""
        lives = {(entry.name, entry.boots) for entry in finding.entries if entry.reading}
        earlier = self._lives.setdefault(epoch, set())
        again, self._lives[epoch] = lives & earlier, lives | earlier
        return bool(self._settings.dialect == 3 and again)

    def _review(self, call: Call) -> Finding | None:
        result = call.outcome
        if isinstance(result, NoResult):
            self.tally["calls refused, and spent" if result.spent else "calls refused"] += 1
            if call.reading.taken_back and call.reading in self._spent:
                self.faults.append(f"a reading that was taken back: {call.name}'s is in a result")
            return None
        self.tally["calls answered"] += 1
        findings = (f for e, f in reversed(self._findings.items()) if e.offered is call.reading)
        finding = next(findings, None)
        if finding and finding.values == result.values:
            return finding
        told = result.partial and (call.reading.step, result.text) in self._texts
        if not told:
            self.faults.append(f"wrong result: {call.name}'s call got {result} without its reading")
        return None

    def _tapped_node(self, make: Callable[..., Node], *arguments: Any, **options: Any) -> Node:
        node = make(*arguments, **options)
        if self._settings.allowance:
            self._accounts.watch(node)
        for peer in node.peers:
            tap = partial(self._count_share, node) if self._settings.exact else self._measure
            peer.send = partial(tap, peer, peer.send)  # type: ignore[method-assign]
        return node

    def _count_share(self, node: Any, peer: Peer, send: Any, message: bytes) -> None:
        """The exact method's lengths are checked by a second run, with other readings."""
        reader = wire.Reader(message, 1)
        if message[0] == wire.UP and peer.session:
            reader.stage(), reader.count(), reader.count()
            place = (peer.session.name, message[: reader.at])
            self._shares[place] += reader.at < len(message)
            if self._shares[place] > node.method.tree.pieces:
                self.faults.append(f"mask used twice: {peer.name} was sent two shares under one")
        send(message)

    def _measure(self, peer: Peer, send: Any, message: bytes) -> None:
        """Past its public fields, a message is as long as every other of its kind."""
        kind, reader, public = message[0], wire.Reader(message, 1), tuple[object, ...]()
        if kind in (wire.QUERY, wire.REPLY):
            round_ = reader.count()
            reader.take(4), reader.count(), reader.count()  # the anchor, and how far it is
            public = (round_ == 0, len(wire.count(2 * round_)))
        elif kind == wire.FLOW:
            reader.count()
            public = (id(peer), peer.said.stage) if self._settings.mode == "weighted" else ()
        elif kind == wire.ANSWER:
            reader.stage()
        if kind not in (wire.KEY, wire.STAGE, wire.REST, wire.TIME):  # these are all public
            length = len(reader.rest())
            if self._lengths.setdefault((kind, *public), length) != length:
                self._lengths[kind, *public] = length
                self.faults.append(f"telling length: messages of kind {kind} differ")
        send(message)
