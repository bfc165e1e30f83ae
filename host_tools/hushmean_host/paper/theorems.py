"""Theorems 3 and 4: what a curious neighbour cannot learn, and what it can."""

from __future__ import annotations

import math
import random
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING

from hushmean.consensus.rules import PrintedMean
from hushmean.link import wire
from hushmean.neighbours.peer import Peer
from hushmean.node import Node
from hushmean.numbers import fixed
from hushmean.settings import Settings

from ..graph.mending import mend
from ..graph.network import Network
from ..pages import plotting
from ..sim.lockstep import Lockstep
from ..sim.run import converge
from ..sim.world import LATENCY, World
from .section import Claim, Effort, Section
from .variants import Wiretap, course, paper_settings, weighed_in

if TYPE_CHECKING:
    from hushmean.numbers.integers import Random

Couplings = dict[tuple[str, str], Fraction]

_TRIANGLE = [("A", "B"), ("B", "E"), ("E", "A")]
_STEP, _ROUNDS = Fraction(1, 2), 15
_HIGHEST = 10
_TRUE = {"A": Fraction(1), "B": Fraction(8), "E": Fraction(4)}


class _Scripted(PrintedMean):
    """Given couplings, in the order that Lockstep draws them, and fine enough to be exact."""

    def __init__(self, script: list[Fraction], settings: Settings) -> None:
        settings.coupling_unit = math.lcm(*(coupling.denominator for coupling in script))
        super().__init__(settings)
        self._script = iter(script)

    def coupling(self, round_: int, random: Random) -> int:
        return int(next(self._script) * self.unit)


def alternative(
    x: dict[str, Fraction], a: Couplings, alice: Fraction
) -> tuple[dict[str, Fraction], Couplings]:
    """Equations 25 and 26: the world in which Alice started at `alice`."""
    y = {**x, "A": alice, "B": x["A"] + x["B"] - alice}
    return y, {
        **a,
        ("A", "E"): a["A", "E"] * (x["E"] - x["A"]) / (x["E"] - y["A"]),
        ("A", "B"): (x["A"] - y["A"]) / (_STEP * a["B", "A"] * (x["B"] - x["A"])) + a["A", "B"],
        ("B", "E"): a["B", "E"] * (x["E"] - x["B"]) / (x["E"] - y["B"]),
        ("B", "A"): a["B", "A"] * (x["B"] - x["A"]) / (y["B"] - y["A"]),
    }


def _eves_view(
    values: dict[str, Fraction], couplings: list[Couplings]
) -> tuple[list[Fraction], list[list[float]]]:
    """All that Eve decrypts, and the states."""
    network = Network({n: fixed.render(int(v * 10), 1) for n, v in values.items()}, _TRIANGLE)
    graph, tap = network.graph(), Wiretap()
    script = [drawn[a, b] for drawn in couplings for a in graph for b in graph[a]]
    settings = paper_settings(network, key_bits=512, range=["-1000", "1000"])
    run = Lockstep(network, settings, 0, partial(_Scripted, script), tap)
    states = course(run, _ROUNDS)
    replies = tap.messages("A", "E", wire.REPLY) + tap.messages("B", "E", wire.REPLY)
    unit = run.unit * run.rule.unit
    return [Fraction(weighed_in(reply, run.keys["E"]), unit) for reply in replies], states


def same_view(effort: Effort) -> Section:
    chance = random.Random(effort.seed)
    pairs = [pair for edge in _TRIANGLE for pair in (edge, edge[::-1])]
    first, *later = (
        {pair: Fraction(chance.randint(1000, 99_000), 10**5) for pair in pairs}
        for _ in range(_ROUNDS)
    )
    view, states = _eves_view(_TRUE, [first, *later])

    # Equation 26 divides by zero where Alice would equal Eve or Bob, or Bob would equal Eve.
    usable = [
        Fraction(tenths, 10) for tenths in range(-9000, 9001) if tenths not in (10, 40, 45, 50)
    ]
    others = [Fraction(-3), *chance.sample(usable, effort.trials(100) - 1)]
    worlds = [alternative(_TRUE, first, alice) for alice in others]
    runs = [_eves_view(values, [opening, *later]) for values, opening in worlds]
    same = sum(seen == view for seen, _ in runs)
    unmatched = _eves_view(worlds[0][0], [first, *later])[0]

    figure, (true, other, eve) = plotting.panels(3, height=2.5)
    for axes, shown, title in (
        (true, states, "Alice at 1"),
        (other, runs[0][1], "Alice at \u22123"),
    ):
        axes.plot(shown, label=["Alice", "Bob", "Eve"])
        axes.set(title=title, xlabel="round", ylim=(-4, 13))
    true.set(ylabel="state")
    true.legend()
    eve.plot(
        [float(v) for v in view[:_ROUNDS]], "o", mfc="none", color=plotting.GREY, label="Alice at 1"
    )
    eve.plot(
        [float(v) for v in runs[0][0][:_ROUNDS]], "+", color=plotting.RED, label="Alice at \u22123"
    )
    eve.set(title="What Eve decrypts", xlabel="round")
    eve.legend()
    claims = [
        Claim(
            "Eve's view under other initial values",
            "identical",
            f"identical in {same} of {len(runs)}",
            same == len(runs),
        ),
        Claim(
            "control: other values, the same couplings",
            "",
            "identical" if unmatched == view else "differs",
            unmatched != view,
        ),
    ]
    text = [
        "Alice, Bob and Eve form a triangle. For each other value of Alice's, equations 25 and 26 "
        "give Bob's value and the couplings of round 0. Views are compared exactly, over "
        f"{_ROUNDS} rounds of the real exchange.",
        "The construction needs couplings of unlimited precision, so these runs are finer than "
        "Q = 10⁵, and it fails where two values are equal. Leaks 2 and 3 use those two gaps.",
    ]
    rows = [
        [number % _ROUNDS, "AB"[number // _ROUNDS], float(a), float(b)]
        for number, (a, b) in enumerate(zip(view, runs[0][0], strict=True))
    ]
    columns = ("round", "sender", "alice_at_1", "alice_at_minus_3")
    return Section("same-view", "Theorem 3: the same view", text, claims, figure, columns, rows)


def _estimates(network: Network, profile: str, seed: int) -> tuple[list[float], str | None]:
    """Equation 28 after each round: Eve's state, plus all that has flowed to her from Alice."""
    settings = paper_settings(network, profile=profile, range=["0", str(_HIGHEST)])
    run, estimates = Lockstep(network, settings, seed), []
    while run.result is None and run.rounds < 5000:
        run.step()
        estimates.append(float(run.states()["E"] + Fraction(run.ends["E", "A"].ledger, run.unit)))
    return estimates, run.result


def _through_the_hub(star: Network, seed: int) -> Claim:
    """Whole nodes. Eve looks in all that she receives for the flows that each edge carries."""
    flows: dict[bool, list[bytes]] = {True: [], False: []}  # by whether the edge is relayed
    received = bytearray()

    class Listener(Node):
        def _deliver(self, peer: Peer, message: bytes) -> None:
            is_eve = self.identity == world.identities["E"]
            if message[0] == wire.FLOW and peer.name != "E":
                flows[not is_eve].append(message)
            if is_eve:
                received.extend(message)
            super()._deliver(peer, message)

    def carry(sender: str, hop: str, datagram: bytes) -> list[tuple[str, bytes, int]]:
        received.extend(datagram * (hop == "E"))
        return [(hop, datagram, LATENCY)]

    world = World(star, paper_settings(star, profile="hardened", encrypt="first-round"), seed)
    world.make_node, world.medium = Listener, carry
    results = set(map(str, converge(world).results.values()))
    relayed, own = (sum(flow in received for flow in flows[kind]) for kind in (True, False))
    ours = f"{relayed} of {len(flows[True])}; control, on her own edges: {own}"
    holds = bool(flows[True]) and not relayed and own > 0 and results == {"5.500"}
    return Claim("relayed flows that the hub can read", "", ours, holds)


def lone_neighbour(effort: Effort) -> Section:
    values = {"A": "7.25", "E": "2", "B": "4", "C": "8.75"}
    lone = Network(values, [("A", "E"), ("E", "B"), ("B", "C"), ("C", "E")])
    star = Network(values, [("E", leaf) for leaf in "ABC"])
    figure, (axes,) = plotting.panels(height=3.4)
    claims, rows = [], []
    for profile, network, label in (
        ("paper", lone, "paper profile, one neighbour"),
        ("hardened", lone, "hardened, one neighbour"),
        ("hardened", mend(lone), "the same, mended"),
        ("hardened", star, "a star with Eve as its hub"),
        ("hardened", mend(star), "the star, mended"),
    ):
        estimates, result = _estimates(network, profile, effort.seed)
        errors = [abs(estimate - float(values["A"])) for estimate in estimates]
        shown = [max(error, 1e-10) for error in errors]
        axes.loglog(range(1, len(errors) + 1), shown, "--" if network.relays else "-", label=label)
        rows += [[label, number, error] for number, error in enumerate(errors, 1)]
        # Without masks the estimate would be wrong too, but near enough to say something.
        holds = errors[-1] > 10 * _HIGHEST if network.relays else errors[-1] < 0.001
        stated = "recovers 7.25" if profile == "paper" else ""
        ours = f"Eve estimates {estimates[-1]:,.3f}; the average is {result}"
        claims.append(Claim(label, stated, ours, holds and result == "5.500"))
    claims.append(_through_the_hub(mend(star), effort.seed))
    axes.set(xlabel="round", ylabel="error of Eve's estimate")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.legend(loc="lower left")
    text = [
        "Eve adds her state to all that has flowed to her from Alice (equation 28). Masks do not "
        "help a node with one neighbour, who shares its only mask. That is why such a node pauses.",
        "Mending, as --mend does it, adds no wire. It gives Alice an edge to another of Eve's "
        "neighbours, and Eve forwards its datagrams. They are sealed from end to end, so she lacks "
        "that edge's mask, and her estimate is off by it. The unmended runs are the controls.",
    ]
    columns = ("case", "round", "error")
    title = "Theorem 4: one neighbour, and its mend"
    return Section("lone-neighbour", title, text, claims, figure, columns, rows)
