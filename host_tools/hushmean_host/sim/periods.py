"""A fleet over many periods: what came of each, and whose readings were in it.

Unless epochs are aligned, their numbers say nothing of the time: they slip after a stall, and
start again if all nodes do. So an epoch belongs to the period in which its first reading is taken,
and all its readings are that period's.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from ..events.kinds import Event, Result
from ..events.outcome import Answer, Outcome
from .churn import Churn
from .world import SECOND, World

_LOOKS = 20  # at the progress, in each period


@dataclass
class Period:
    """Times are the world's. If the fleet split, the result is that of its largest part."""

    result: Answer | None = None
    partial: bool = False
    members: list[str] = field(default_factory=list)
    took: int | None = None  # until each member had the result, had failed or had moved on
    spread: int = 0  # from the first of its readings to the last
    unserved: int = 0  # members that stayed up, and never had it
    bytes: int = 0
    datagrams: int = 0
    down: set[str] = field(default_factory=set)  # at some time in it

    def as_json(self) -> dict[str, Any]:
        return {
            "result": self.result,
            "count": len(self.members) or None,
            "partial": self.partial,
            "members": self.members,
            "seconds": None if self.took is None else self.took / SECOND,
            "bytes": self.bytes,
        }


@dataclass(eq=False)
class _Part:
    """One node's, in one attempt."""

    seat: _Seat
    read_at: int
    stage: tuple[int, ...]
    partners: list[tuple[str, bytes]]  # each with the session's name
    counted: bool = False  # in a result
    gives: bool = True


@dataclass(eq=False)
class _Epoch:
    number: int
    start: int
    seated: int = 0
    parts: dict[tuple[str, bytes, tuple[int, ...]], _Part] = field(default_factory=dict)
    results: list[tuple[Result, list[_Part]]] = field(default_factory=list)

    def company(self, part: _Part) -> list[_Part]:
        """All who ran that attempt together, by the sessions on which they ran it."""
        found, part.counted = [part], True
        for each in found:
            for other, session in each.partners:
                theirs = self.parts[other, session, each.stage]
                if not theirs.counted:
                    theirs.counted = True
                    found.append(theirs)
        return found


@dataclass(eq=False)
class _Seat:
    """One node's stay in one epoch."""

    name: str
    epoch: _Epoch
    read_at: int = 0
    part: _Part | None = None
    settled_at: int | None = None  # by a result, or by its failure
    left_at: int = 0


class Periods:
    def __init__(self, world: World, count: int, churn: Churn) -> None:
        self.world = world
        self.periods = [Period() for _ in range(count)]
        self.outcome = Outcome(list(world.devices))
        self._churn, self._length = churn, world.settings.period
        self._epochs: dict[int, _Epoch] = {}  # that some node is in
        self._seats: dict[str, _Seat] = {}
        world.read = self._read
        world.listeners += [self.outcome.note, self._hear]
        churn.listeners.append(self._switch)

    def run(self, watch: Callable[[int], None] = lambda index: None) -> None:
        world = self.world
        self._churn.start()
        for index, period in enumerate(self.periods):
            period.down |= {name for name, device in world.devices.items() if not device.node}
            sent = world.bytes, world.datagrams
            for look in range(1, _LOOKS + 1):
                world.run(index * self._length + look * self._length // _LOOKS - 1 - world.now)
                watch(index)
            period.bytes, period.datagrams = world.bytes - sent[0], world.datagrams - sent[1]
        # The last epoch may have begun late in its period, or outlast it.
        world.run(self._length, lambda: not any(map(self._is_waiting, self._seats.values())))
        for name in list(self._seats):
            self._leave(name)

    def truth(self, index: int) -> list[Fraction]:
        """From that period's readings: those of all nodes, up or down."""
        network = self.world.network
        values = {name: network.reading(name, index) for name in network.values}
        return replace(network, values=values).answers(self.world.settings)

    def _is_waiting(self, seat: _Seat) -> bool:
        return seat.settled_at is None and seat.epoch.start < len(self.periods) * self._length

    def _read(self, name: str, number: int) -> str:
        now, seat = self.world.devices[name].time, self._seats.get(name)
        if not seat or seat.epoch.number != number:
            self._leave(name)
            epoch = self._epochs.setdefault(number, _Epoch(number, now))
            epoch.seated += 1
            seat = self._seats[name] = _Seat(name, epoch)
        seat.read_at = now
        index = min(seat.epoch.start // self._length, len(self.periods) - 1)
        return self.world.network.reading(name, index)

    def _hear(self, name: str, event: Event) -> None:
        if event["event"] == "attempt":
            seat, stage = self._seats[name], (event["epoch"], *event["attempt"])
            partners = [(p.name, p.partner.name) for p in self.world.node(name).peers if p.partner]
            seat.part = _Part(seat, seat.read_at, stage, partners)
            seat.epoch.parts.update({(name, session, stage): seat.part for _, session in partners})
        elif event["event"] == "withheld" and (part := self._seats[name].part):
            part.gives = False
        elif event["event"] == "result" and name in self._seats:
            seat = self._seats[name]
            if seat.epoch.number == event["epoch"]:
                seat.settled_at = self.world.devices[name].time
                if seat.part and not (seat.part.counted or event["told"]):
                    seat.epoch.results.append((event, seat.epoch.company(seat.part)))

    def _switch(self, name: str, up: bool) -> None:
        now = self.world.now
        if up:
            return
        if now // self._length < len(self.periods):
            self.periods[now // self._length].down.add(name)
        if seat := self._seats.get(name):
            seat.settled_at = seat.settled_at or now
            self._leave(name)

    def _leave(self, name: str) -> None:
        if seat := self._seats.pop(name, None):
            seat.left_at = self.world.now
            seat.epoch.seated -= 1
            if not seat.epoch.seated:
                self._close(self._epochs.pop(seat.epoch.number))

    def _close(self, epoch: _Epoch) -> None:
        index = epoch.start // self._length
        for event, company in epoch.results if index < len(self.periods) else ():
            parts = [part for part in company if part.gives]
            period, seats = self.periods[index], {part.seat.name: part.seat for part in parts}
            if len(seats) > len(period.members):
                times = [part.read_at for part in parts]
                period.result, period.partial = event["result"], event["partial"]
                period.members = [name for name in self.world.devices if name in seats]
                period.took = max(s.settled_at or s.left_at for s in seats.values()) - epoch.start
                period.spread = max(times) - min(times)
                period.unserved = sum(seat.settled_at is None for seat in seats.values())
