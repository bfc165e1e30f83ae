"""What can go wrong with a simulated fleet. Each fault arms itself, and says what it will do."""

from __future__ import annotations

import itertools
import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

from hushmean.link.identity import node_id
from hushmean.link.wire import HEADER_BYTES

from .world import LATENCY, SECOND, World

Link = frozenset[str]


@dataclass
class Weather:
    """The chance of each mishap, for each datagram or reading."""

    loss: float = 0
    duplication: float = 0
    tampering: float = 0
    jitter: int = 0  # the most extra delay; this is what reorders
    cuts: list[set[tuple[str, str]]] = field(default_factory=list)  # of directed links
    sensors: dict[str, float] = field(default_factory=dict)  # how often each fails


@dataclass
class Damage:
    """What stays when the weather has cleared."""

    departed: set[str] = field(default_factory=set)
    restless: set[str] = field(default_factory=set)  # they reboot for ever
    blind: set[str] = field(default_factory=set)  # their sensors never work
    astray: set[str] = field(default_factory=set)  # they never ask the right step
    idle: set[str] = field(default_factory=set)  # their programs stay, and ask nothing more
    delivery: dict[Link, float] = field(default_factory=dict)  # 0 for a link that is cut
    dropped: set[tuple[str, str]] = field(default_factory=set)  # relayed edges, by a forwarder
    regular_loss: dict[str, Iterator[bool]] = field(default_factory=dict)  # by sender


class Faults:
    def __init__(
        self, world: World, chance: random.Random, calm_at: int, boot: Callable[[str], None]
    ) -> None:
        self.weather, self.damage = Weather(), Damage()
        self._world = world
        self._chance = chance
        self._calm_at = calm_at
        self._boot = boot
        self._names = list(world.devices)
        self._blocked = (b"", "")  # a sender's id, and a recipient
        world.medium = self._carry
        world.at(calm_at, lambda: setattr(self, "weather", Weather()))

    def passing(self) -> list[Callable[[], str]]:
        return [
            self.loss, self.duplication, self.reordering, self.tampering, self.one_way_link,
            self.switching, self.partition, self.slow_node, self.reboot, self.reboot,
            self.wraparound, self.drift, self.flaky_sensor, self.late_start,
        ]  # fmt: skip

    def lasting(self) -> list[Callable[[], str]]:
        return [
            self.departure, self.cut_link, self.weak_links, self.feeble_link, self.dead_sensor,
            self.restless_node, self.regular_loss,
        ]  # fmt: skip

    def sensor_works(self, name: str) -> bool:
        failing = self.weather.sensors.get(name)
        return name not in self.damage.blind and not (failing and self._chance.random() < failing)

    # These pass.

    def loss(self) -> str:
        self.weather.loss = self._chance.uniform(0.05, 0.6)
        return f"loss {self.weather.loss:.2f}"

    def duplication(self) -> str:
        self.weather.duplication = self._chance.uniform(0.05, 0.5)
        return f"duplication {self.weather.duplication:.2f}"

    def reordering(self) -> str:
        self.weather.jitter = self._chance.choice((10_000, 100_000, SECOND))
        return f"delays of up to {self.weather.jitter} us"

    def tampering(self) -> str:
        self.weather.tampering = self._chance.uniform(0.05, 0.5)
        return f"tampering {self.weather.tampering:.2f}"

    def one_way_link(self) -> str:
        a, b = self._chance.sample(self._edge(), 2)
        return f"{b} cannot hear {a} {self._cut({(a, b)}, both_ways=False)}"

    def switching(self) -> str:
        edges = [self._edge() for _ in range(6)]
        return "links go down: " + ", ".join(f"{a}-{b} {self._cut({(a, b)})}" for a, b in edges)

    def partition(self) -> str:
        side = self._chance.sample(self._names, len(self._names) // 2)
        links = {(a, b) for a in side for b in self._world.graph[a] if b not in side}
        return f"{', '.join(side)} are cut off {self._cut(links)}"

    def slow_node(self) -> str:
        name = self._chance.choice(self._names)
        self._world.devices[name].step_time *= 100
        return f"{name} is a hundred times slower"

    def late_start(self) -> str:
        name = self._chance.choice(self._names)
        return self._switch_off(name, 0, self._chance.randint(0, self._calm_at))

    def reboot(self) -> str:
        name, off = self._chance.choice(self._names), self._moment()
        return self._switch_off(
            name, off, off + int((self._calm_at - off) * self._chance.random() ** 3)
        )

    def wraparound(self) -> str:
        for device in self._world.devices.values():
            device.wraps_at = self._moment()
        return "tick counters wrap"

    def drift(self) -> str:
        for device in self._world.devices.values():
            device.drift = self._chance.randint(-30_000, 30_000)
        return "clocks are up to 3% fast or slow"

    def flaky_sensor(self) -> str:
        name = self._chance.choice(self._names)
        self.weather.sensors[name] = self._chance.choice((0.3, 0.8, 1))
        return f"{name}'s sensor fails with chance {self.weather.sensors[name]}"

    def ambush(self) -> str:
        """Chance rarely strikes while a node is bound, so this lies in wait."""
        world, chance = self._world, self._chance
        first = min(self._names, key=lambda name: node_id(world.identities[name]))
        watched, victim = chance.choice(self._names), chance.choice([first, *self._names[:2]])
        delay, reboots = chance.randint(0, 6 * LATENCY), chance.random() < 0.6
        links = {(a, b) for edge in world.graph.edges(victim) for a, b in (edge, edge[::-1])}

        def strike() -> None:
            if reboots:
                self._boot(victim)
            else:
                self.weather.cuts.append(links)

        def watch() -> None:
            node = world.devices[watched].node
            if world.now + delay >= self._calm_at:
                return
            if node and node.method.is_bound and not node.result:
                world.at(world.now + delay, strike)
            else:
                world.at(world.now + LATENCY // 2, watch)

        world.at(0, watch)
        return (
            f"{victim} {'reboots' if reboots else 'is cut off'} {delay} us after {watched} is bound"
        )

    # These last.

    def departure(self) -> str:
        name, time = self._chance.choice(self._names), self._moment()
        self._world.at(time, partial(self.damage.departed.add, name))
        self._world.at(time, partial(self._world.switch_off, name))
        return f"{name} leaves at {time} us"

    def cut_link(self) -> str:
        return self._weaken(0)

    def feeble_link(self) -> str:
        return self._weaken(self._chance.uniform(0.03, 0.15))

    def weak_links(self) -> str:
        for edge in self._world.network.edges:
            self.damage.delivery.setdefault(frozenset(edge), self._chance.uniform(0.35, 0.9))
        return "every link is weak"

    def dead_sensor(self) -> str:
        name, time = self._chance.choice(self._names), self._moment()
        self._world.at(time, partial(self.damage.blind.add, name))
        return f"{name}'s sensor dies at {time} us"

    def restless_node(self) -> str:
        name, every = self._chance.choice(self._names), self._chance.choice((40_000, 100_000))
        self.damage.restless.add(name)

        def reboot() -> None:
            self._boot(name)
            self._world.at(self._world.now + every, reboot)

        self._world.at(max(every, self._calm_at - SECOND), reboot)
        return f"{name} reboots every {every} us"

    def regular_loss(self) -> str:
        every = self._chance.choice((2, 3, 3, 4))
        for name in self._chance.sample(self._names, self._chance.randint(1, len(self._names))):
            self.damage.regular_loss[name] = itertools.cycle([True] + [False] * (every - 1))
        return f"{', '.join(self.damage.regular_loss)} lose exactly one datagram in {every}"

    def wrong_clock(self) -> str:
        name, skew = self._chance.choice(self._names), self._chance.choice((-3600, 3600, 10**9))
        self._world.devices[name].skew = skew * SECOND
        self.damage.astray.add(name)
        return f"{name}'s clock is {skew} s ahead"

    def dropping_forwarder(self) -> str:
        edge, via = self._chance.choice(list(self._world.network.relays.items()))
        a, b = sorted(edge)
        self.damage.dropped.add((a, b))
        self._blocked = (node_id(self._world.identities[a]), b)
        return f"{via} forwards nothing from {a} to {b}"

    def _carry(self, sender: str, recipient: str, data: bytes) -> Iterator[tuple[str, bytes, int]]:
        weather, damage, chance = self.weather, self.damage, self._chance
        if sender in damage.regular_loss and next(damage.regular_loss[sender]):
            return
        if (data[3:HEADER_BYTES], recipient) == self._blocked:
            return
        if weather.cuts and any((sender, recipient) in cut for cut in weather.cuts):
            return
        if damage.delivery and chance.random() >= damage.delivery.get(Link((sender, recipient)), 1):
            return
        if weather.tampering and chance.random() < weather.tampering:
            at = chance.randrange(len(data))
            yield chance.choice((
                (recipient, data[:at] + bytes([data[at] ^ 1 << at % 8]) + data[at + 1 :], 0),
                (recipient, data[:at], 0),
                (recipient, data + bytes(chance.choice((1, 2000))), 0),
                (sender, data, LATENCY),
                (chance.choice(self._names), data, LATENCY),
                (recipient, data, chance.randint(0, self._calm_at)),
            ))  # fmt: skip
        for _ in range(1 + (chance.random() < weather.duplication)):
            if chance.random() >= weather.loss:
                yield recipient, data, LATENCY + int(weather.jitter * chance.random() ** 3)

    def _moment(self) -> int:
        """Often early, when handshakes and first rounds are under way."""
        span = self._chance.choice((self._calm_at, self._calm_at, SECOND // 10))
        return int(span * self._chance.random() ** 2)

    def _edge(self) -> tuple[str, str]:
        return self._chance.choice(self._world.network.edges)

    def _cut(self, links: set[tuple[str, str]], both_ways: bool = True) -> str:
        links = links | {(b, a) for a, b in links if both_ways}
        start = self._moment()
        end = self._chance.randint(start, self._calm_at)
        cuts = self.weather.cuts
        self._world.at(start, lambda: cuts.append(links))
        self._world.at(end, lambda: cuts.remove(links))
        return f"from {start} to {end} us"

    def _weaken(self, delivery: float) -> str:
        (a, b), time = self._edge(), self._moment()
        self._world.at(time, lambda: self.damage.delivery.update({Link((a, b)): delivery}))
        return f"{a}-{b} delivers {delivery:.2f} from {time} us"

    def _switch_off(self, name: str, off: int, on: int) -> str:
        self._world.at(off, partial(self._world.switch_off, name))
        self._world.at(on, partial(self._boot, name))
        return f"{name} is off from {off} to {on} us"
