"""Nodes, a medium and a virtual clock. The same seed gives the same run, byte for byte."""

from __future__ import annotations

import heapq
import itertools
import random
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, cast

from hushmean.crypto import SigningKey
from hushmean.crypto.drbg import Drbg
from hushmean.link.timing import NEVER
from hushmean.link.wire import HEADER_BYTES
from hushmean.neighbours.peer import Neighbour
from hushmean.node import Node
from hushmean.question.answer import Result
from hushmean.question.budget import Budget
from hushmean.question.calls import Calls
from hushmean.settings.schema import read_settings
from hushmean_node.device.interpreter import unwrapped
from hushmean_node.readings import parse_reading

from ..events.kinds import Event
from ..graph.network import Network, leads

SECOND = 1_000_000
TICKS = 1 << 30  # where a board's microsecond counter wraps
LATENCY = 2000

_MILLION = 1_000_000
_ADDRESS_BYTES = 5  # before a datagram on its way to a forwarder

# What becomes of a datagram from one node to another: (recipient, datagram, delay) for each copy.
Medium = Callable[[str, str, bytes], Iterable[tuple[str, bytes, int]]]


@dataclass
class Device:
    """A node's hardware, which outlives its reboots."""

    seed: bytes
    step_time: int = 200  # for one piece of the node's work
    wraps_at: int | None = None  # when its tick counter first wraps
    drift: int = 0  # of its clock, in parts per million
    skew: int = 0  # by how much its calendar is ahead
    budget: dict[str, int] = field(default_factory=dict)  # on its flash
    node: Node | None = None
    after_turn: Callable[[], bool] | None = None  # its application; True if that stirred it
    powered: bool = False
    asleep: bool = False  # it hears nothing, as a board whose application computes
    boots: int = 0
    booted_at: int = 0
    time: int = 0  # ahead of the world's while the node computes
    alarm: int = NEVER
    forwarded_at: int = -NEVER  # by its own clock


class World:
    def __init__(
        self,
        network: Network,
        settings: dict[str, Any],
        seed: int,
        loss: float = 0.0,
        table_bytes: int = 0,
    ) -> None:
        self.network = network
        self.settings = read_settings(settings)
        self.graph = network.graph()
        self.now = 0
        self.origin = 0  # microseconds from 1970 to the start
        self.bytes = 0  # of every datagram sent, on each hop
        self.datagrams = 0
        self.latency = LATENCY
        self.chance = random.Random(seed)
        self.medium: Medium = self._lossy
        self.read: Callable[[str, int], str | None] = lambda name, epoch: network.values[name]
        self.make_random: Callable[[bytes], Callable[[int], bytes]] = Drbg
        self.make_node: Callable[..., Node] = Node
        self.listeners: list[Callable[[str, Event], None]] = []
        self.devices = {name: Device(self.chance.randbytes(32)) for name in network.values}
        self.identities = {name: SigningKey(d.seed).public for name, d in self.devices.items()}
        self._groups = {name: group for group in network.groups for name in group}
        self._loss = loss
        self._table_bytes = table_bytes
        self._agenda: list[tuple[int, int, Callable[[], None]]] = []
        self._order = itertools.count()

    def node(self, name: str) -> Node:
        node = self.devices[name].node
        assert node, f"{name} is off"
        return node

    def results(self) -> dict[str, Result | None]:
        """For each node that is on."""
        return {name: d.node.result for name, d in self.devices.items() if d.node}

    def at(self, time: int, action: Callable[[], None]) -> None:
        heapq.heappush(self._agenda, (time, next(self._order), action))

    def boot(self, name: str, calls: Calls | None = None) -> None:
        """Switch a node on, or reboot it: it keeps nothing but its identity."""
        device = self.devices[name]
        device.boots += 1
        device.time = device.booted_at = self.now
        device.alarm, device.after_turn, device.forwarded_at = NEVER, None, -NEVER
        device.powered, device.asleep = True, False
        neighbours = [
            Neighbour(
                other,
                self.identities[other],
                leads(name, other),
                frozenset((name, other)) in self.network.relays,
                other in self._groups.get(name, ()),
            )
            for other in self.graph[name]
        ]
        clock, kept = _clock_of(device), {}

        def calendar() -> int:
            return self.origin + device.time + device.skew

        if self.settings.allowance:
            flash = device.budget
            kept["kept"] = Budget(self.settings, dict(flash), flash.update, clock, calendar)
        device.node = self.make_node(
            self.settings,
            device.seed,
            neighbours,
            self.make_random(device.seed + device.boots.to_bytes(4, "big")),
            clock,
            self.network.weights.get(name, "1"),
            table_bytes=self._table_bytes * len(neighbours),
            calls=calls,
            calendar=calendar,
            **kept,
        )
        self.deliver(name, None)

    def boot_all(self) -> None:
        for name in self.devices:
            self.boot(name)

    def switch_off(self, name: str) -> None:
        self.devices[name].powered = False
        self.end_program(name)

    def end_program(self, name: str) -> None:
        self.devices[name].node = self.devices[name].after_turn = None

    def run(self, duration: int, until: Callable[[], bool] = lambda: False) -> bool:
        """Advance by `duration`, or less if `until` comes true; it is asked every 50 ms."""
        end = self.now + duration
        while not until():
            if self.now >= end:
                return False
            horizon = min(end, self.now + SECOND // 20)
            while self._agenda and self._agenda[0][0] <= horizon:
                self.now, _, action = heapq.heappop(self._agenda)
                action()
            # Nothing changes between events, so skip the silence.
            self.now = min(end, max(horizon, self._agenda[0][0] if self._agenda else end))
        return True

    def deliver(self, name: str, datagram: bytes | None) -> None:
        """Hand a node a datagram, or only the time, and let it work until it has to wait."""
        device = self.devices[name]
        node = device.node
        if node is None or device.asleep:
            return
        device.time = max(device.time, self.now)
        if datagram is not None:
            node.receive(datagram)
        while True:
            if node.wants_reading:
                text = self.read(name, node.stage[0])
                node.supply(None if text is None else parse_reading(text, node.settings))
            deadline = node.poll()
            if not deadline:
                device.time += device.step_time
            if node.outgoing or node.events:
                self._flush(name, device, node)
            stirred = device.after_turn is not None and device.after_turn()
            if device.node is not node or device.asleep:
                return
            if deadline and not stirred:
                break
        alarm = device.booted_at - (-deadline * _MILLION // (_MILLION + device.drift))
        if alarm < device.alarm:
            device.alarm = max(alarm, self.now + 1)
            self.at(device.alarm, partial(self._ring, name, device.alarm))

    def _ring(self, name: str, alarm: int) -> None:
        if self.devices[name].alarm == alarm:
            self.devices[name].alarm = NEVER
            self.deliver(name, None)

    def _flush(self, name: str, device: Device, node: Node) -> None:
        for neighbour, datagram in node.outgoing:
            relay = self.network.relays and self.network.relays.get(frozenset((name, neighbour)))
            self._send(name, relay or neighbour, neighbour, bytes(datagram), device.time)
        for event in cast("list[Event]", node.events):
            if event["event"] == "result" and self.settings.vector:
                event["result"] = str(event["result"]).split(" ")  # as a station logs it
            for listener in self.listeners:
                listener(name, event)
        node.outgoing.clear()
        node.events.clear()

    def _send(self, sender: str, hop: str, addressee: str, datagram: bytes, time: int) -> None:
        """`hop` is the addressee, or else the forwarder of their relayed edge."""
        self.datagrams += 1
        self.bytes += len(datagram) + _ADDRESS_BYTES * (hop != addressee)
        for recipient, copy, delay in self.medium(sender, hop, datagram):
            if recipient == hop != addressee:
                self.at(time + delay, partial(self._forward, hop, addressee, copy))
            else:
                self.at(time + delay, partial(self.deliver, recipient, copy))

    def _forward(self, forwarder: str, addressee: str, datagram: bytes) -> None:
        device = self.devices[forwarder]
        if device.node and not device.asleep and len(datagram) > HEADER_BYTES:
            device.forwarded_at = device.node.clock() + max(0, self.now - device.time)
            self._send(forwarder, addressee, addressee, datagram, self.now)

    def _lossy(self, sender: str, recipient: str, datagram: bytes) -> list[tuple[str, bytes, int]]:
        delivery = self.network.delivery.get(frozenset((sender, recipient)), 1) * (1 - self._loss)
        return [(recipient, datagram, self.latency)] if self.chance.random() < delivery else []


def _clock_of(device: Device) -> Callable[[], int]:
    def uptime() -> int:
        return (device.time - device.booted_at) * (_MILLION + device.drift) // _MILLION

    if device.wraps_at is None:
        return uptime if device.drift else lambda: device.time - device.booted_at
    offset = TICKS - device.wraps_at + device.booted_at
    return unwrapped(lambda: (uptime() + offset) % TICKS, TICKS - 1)
