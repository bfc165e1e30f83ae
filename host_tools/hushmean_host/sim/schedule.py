"""A random fleet, its users and its faults, all drawn from one seed."""

from __future__ import annotations

import itertools
import random
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from hushmean.node import Node
from hushmean.numbers import fixed
from hushmean.settings.schema import CONSENSUS_MODES, MODES
from hushmean_node import NoResult, Result

from ..graph.network import Network
from .applications import Application, Habit, Slip
from .defences import clip, defend
from .faults import Faults
from .lies import Liar
from .lockstep import key_of
from .ticking import set_ticking
from .world import SECOND, World

TIMEOUT = 12 * SECOND
RETRY = SECOND // 50
DEADLINE = SECOND // 2
LARGEST_FLEET = 60
# Dialect 3 without a deadline, and with one; with groups, noise or a quantile; with lanes and
# records; dialects 1 and 2.
FLEETS = ("patient", "deadline", "private", "stream", "old")
EXACT_ONLY = ("private", "stream")

_PLAIN_MODES = [mode for mode in MODES if mode not in ("median", "quantile")]
_STREAMED_MODES = ("sum", "average", "weighted", "max", "min", "median", "variance")
_HARSH = {"consensus": 0.2, "exact": 0.06}
_AMBUSHES = 9  # one schedule in so many has one; this shares no factor with the number of modes
_TICKING = 17  # and one in so many has clocks that run on within a poll
_TICKING_AT = 14  # the remainder that leaves the seeds of the tests' other faults as they are
_SLIPS = ("gives up", "counts from 0", "wild step")
_LIES = {"consensus": ("stage",), "exact": ("share", "share", "tally", "stage", "pruning")}
_FILLS_A_RECORD = 641  # numbers
_KEY_BITS = 320  # faults do not depend on the key's size, and a soak's length does


def random_network(chance: random.Random, most_nodes: int = 6, fewest: int = 3) -> Network:
    """A ring or a tree, with chords; values of either sign, from thousandths to billions."""
    names = [f"n{number}" for number in range(chance.randint(fewest, most_nodes))]
    if chance.random() < 0.75:
        edges = list(zip(names, names[1:] + names[:1], strict=True))
    else:
        edges = [(chance.choice(names[:at]), names[at]) for at in range(1, len(names))]
    taken = set(map(frozenset, edges))
    chords = [pair for pair in itertools.combinations(names, 2) if frozenset(pair) not in taken]
    fewest_chords = len(names) // 2 if len(names) > 20 else 0  # or consensus would take long
    edges += chance.sample(chords, chance.randint(fewest_chords, min(len(chords), len(names))))
    largest = 10 ** chance.randint(0, 12)
    values = {name: fixed.render(chance.randint(-largest, largest), 3) for name in names}
    weights = {name: fixed.render(chance.randint(20, 100), 2) for name in names}
    return Network(values, edges, weights)


def relay_some(network: Network, chance: random.Random) -> None:
    """Carry edges through a neighbour of both ends, where there is one with direct links."""
    direct, carrying = network.graph().copy(), set[frozenset[str]]()
    for a, b in chance.sample(network.edges, len(network.edges) // 2):
        common = [via for via in direct[a] if via in direct[b]]
        if common and frozenset((a, b)) not in carrying:
            via = network.relays[frozenset((a, b))] = chance.choice(common)
            carrying |= {frozenset((a, via)), frozenset((b, via))}
            direct.remove_edge(a, b)


@dataclass(frozen=True)
class Kind:
    method: str
    profile: str = "hardened"
    fleets: str = "old"  # of FLEETS


@dataclass(eq=False)
class Reading:
    """One `read()`, or one call. Two that are equal are still two."""

    text: str
    time: int
    step: int | None = None
    taken_back: bool = False  # its call has ended with a NoResult that is not spent


@dataclass
class Call:
    name: str
    reading: Reading
    outcome: Result | NoResult


class Schedule:
    """Sets up `world`. The weather clears at `calm_at`, but the damage stays.

    Schedules with the same seed and another `variant` differ only in the nodes' readings.
    """

    def __init__(self, seed: int, kind: Kind, variant: int = 0) -> None:
        method = kind.method
        self._chance = chance = random.Random(f"{method} {seed}")
        self._values = random.Random(f"{seed} {variant}")
        # Waiting out timeouts is dear, so only some schedules are harsh enough to need that.
        harsh, size = chance.random() < _HARSH[method], chance.random()
        most, fewest = (14, 7) if size < 0.02 else (5 + harsh, 3)
        sizes = (
            (LARGEST_FLEET, 21)
            if size < (0.002 if kind.fleets == "old" else 0.019)
            else (most, fewest)
        )
        private = kind.fleets == "private"
        sizes = (most, fewest) if kind.fleets == "stream" else sizes
        network = random_network(chance, *((9, 4) if private and size > 0.005 else sizes))
        calls = 0.4 if harsh or kind.fleets == "patient" else 0.12  # only calls keep a tree there
        self.habit = Habit.draw(chance) if chance.random() < calls else None
        twists = random.Random(f"twists {method} {seed}")
        defences: dict[str, Any] = {}
        if private:
            network, defences = defend(network, twists)
        elif twists.random() < 0.15:
            relay_some(network, twists)
        if kind.fleets == "stream":
            mode = twists.choice(_STREAMED_MODES)
            if mode in ("sum", "average") and twists.getrandbits(1):
                network, defences = clip(network)
            defences |= {"stream": True, "mode": mode}
        twist = twists.choice(_SLIPS + _LIES[method]) if twists.random() < 0.12 else None
        settings = self._settings(network, seed, kind, defences)
        if kind.fleets != "old" and twist == "pruning":
            twist = None
        if kind.fleets == "deadline" or (kind.fleets in EXACT_ONLY and twists.getrandbits(1)):
            settings["deadline"] = DEADLINE / SECOND
            if not self.habit and twist not in _SLIPS and twists.random() < 0.3:
                settings |= {"period": "2", "aligned": twists.random() < 0.7}
        dropping = bool(network.relays) and twists.random() < 0.2
        if dropping and method == "exact" and twists.getrandbits(1):
            settings["min_nodes"] = "all"
        if twist in _SLIPS:
            self.habit, settings["period"] = self.habit or Habit.draw(twists), "0"
            if twist != "gives up":
                self.habit = replace(self.habit, named=True, first_step=twists.choice((50, 9999)))
        elif twist == "pruning":  # which matters only to a kept tree, in a fleet that revises
            self.habit, settings = None, settings | {"revise": True, "period": "3"}
        self.world = world = World(network, settings, seed)
        world.origin = 1_800_000_000 * SECOND + seed % 2 * SECOND // 8
        world.read = self._read
        world.make_random = lambda seed: random.Random(seed).randbytes  # quicker, and as good here
        if method == "consensus":
            world.make_node = partial(Node, kept=key_of("soak", _KEY_BITS))
        self.calm_at = chance.choice((SECOND // 10, SECOND // 4, SECOND // 2))
        if harsh and chance.random() < 0.25:
            self.calm_at = 3 * TIMEOUT // 2
        self.calm_at = max(self.calm_at, 5 * SECOND * (twist == "pruning"))
        self.faults = Faults(world, chance, self.calm_at, self.boot)
        self.readings: dict[str, Reading | None] = {}  # what each node has on offer
        self.calls: list[Call] = []
        for name in network.values:
            world.at(0, partial(self.boot, name))
        faults = chance.sample(self.faults.passing(), chance.randint(0, 3) + (not harsh))
        faults += chance.sample(self.faults.lasting(), harsh * chance.choice((0, 1, 1, 1, 2)))
        faults += [self.faults.ambush] * (seed % _AMBUSHES == _AMBUSHES - 1)
        faults += [self.faults.dropping_forwarder] * dropping
        if world.settings.aligned and twists.random() < 0.15:
            faults.append(self.faults.wrong_clock)
        self.fault_names = [fault.__name__ for fault in faults]
        self.story = [fault() for fault in faults]
        self.story += [f"{via} forwards for {sorted(edge)}" for edge, via in network.relays.items()]
        self.liar: Liar | None = None
        self._slip: Slip | None = None
        if twist in _SLIPS:
            name, time = twists.choice(list(network.values)), twists.randint(0, self.calm_at)
            self._slip = Slip(name, twist, time * twists.getrandbits(1), twists.getrandbits(1))
            self.story.append(str(self._slip))
        elif twist:
            self.liar = Liar(world, twists, self.calm_at, self.boot)
            self.story.append(getattr(self.liar, twist)())
        self.fault_names += [twist] if twist else []
        self.overslept: list[str] = []
        if seed % _TICKING == _TICKING_AT:
            self.overslept = set_ticking(world, twists)
            self.fault_names.append("ticking clocks")

    def slip(self, name: str, results: int) -> str | None:
        """What this program does wrong in its next call. It begins before the weather clears."""
        slip, damage, now = self._slip, self.faults.damage, self.world.now
        if not slip or slip.name != name:
            return None
        if name not in damage.astray | damage.idle:
            if not (slip.time <= now < self.calm_at and results >= slip.results):
                return None
            if slip.kind == "wild step":
                self._slip = None
            else:
                (damage.idle if slip.kind == "gives up" else damage.astray).add(name)
        return slip.kind

    def boot(self, name: str) -> None:
        if name in self.faults.damage.departed:
            return
        self.readings[name] = None
        if self.habit:
            Application(self.world, name, self.habit, self._chance, self).start()
        else:
            self.world.boot(name)

    def offer(self, name: str, step: int | None, again: bool) -> str:
        """For an application's next call; `again` repeats its last."""
        reading = self.readings[name]
        if not (again and reading):
            reading = self.readings[name] = Reading(self._draw(), self.world.now, step)
        reading.taken_back = False
        return reading.text

    def returned(self, name: str, outcome: Result | NoResult) -> None:
        reading = self.readings[name]
        assert reading
        reading.taken_back = isinstance(outcome, NoResult) and not outcome.spent
        self.calls.append(Call(name, reading, outcome))

    def _read(self, name: str, epoch: int) -> str | None:
        works, time = self.faults.sensor_works(name), self.world.devices[name].time
        reading = self.readings[name] = Reading(self._draw(), time) if works else None
        return reading.text if reading else None

    def _draw(self) -> str:
        """Of any magnitude, and often at an end of the range or equal to another."""
        settings, draw = self.world.settings, self._values
        highest = settings.high // 10 ** (settings.decimals - 3)
        numbers = []
        for _ in range(settings.length):
            usual = draw.randint(-highest, highest) >> draw.choice((0, 0, 0, 9))
            numbers.append(usual if draw.random() < 0.6 else draw.choice((0, highest, -highest)))
        return " ".join(fixed.render(number, 3) for number in numbers)

    def _settings(
        self, network: Network, seed: int, kind: Kind, defences: dict[str, Any]
    ) -> dict[str, Any]:
        chance, method = self._chance, kind.method
        lonely = min(degree for _, degree in network.graph().degree) < 2
        modes = _PLAIN_MODES if method == "exact" else CONSENSUS_MODES
        chosen: dict[str, Any] = {
            "mode": modes[seed % len(modes)],
            "allow_exposed": lonely or chance.random() < 0.3,
            "period": "3" if not self.habit and chance.random() < 0.25 else "0",
            "join_timeout": chance.choice((1, 1, 1, TIMEOUT // SECOND)),
            "leave_timeout": TIMEOUT // SECOND,
            "compute_timeout": 2 * TIMEOUT // SECOND,
            "retry": RETRY / SECOND,
            **defences,
        }
        if method == "exact" or chance.random() < 0.7:  # the rest are fleets of dialect 1
            chosen |= {"method": method, "revise": chance.random() < 0.1}
            chosen["min_nodes"] = "all" if chance.random() < 0.1 else None
        if method == "exact":
            chosen["min_nodes"] = chosen["min_nodes"] or chance.choice(
                (2, 3, 3, len(network.values))
            )
            long = chance.random() < 0.02 and len(network.values) < 7 and not defences
            if kind.fleets == "stream":
                chosen["length"] = _FILLS_A_RECORD
            elif chosen["mode"] == "histogram":
                chosen["bins"] = 2500 if long else chance.randint(1, 12)
            else:
                extreme = chosen["mode"] in ("max", "min")
                chosen["length"] = (
                    (60 if extreme else 400) if long else chance.choice((None, None, 3))
                )
        else:
            encrypt = "every-round" if chance.random() < 0.1 else "first-round"
            chosen |= {"profile": kind.profile, "encrypt": encrypt, "key_bits": _KEY_BITS}
        if kind.fleets != "old":
            chosen |= {"dialect": 3, "revise": False}
        return network.settings(**chosen)
