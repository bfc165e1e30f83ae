"""A guessing game on 0/1 inputs, played by whole nodes: handshakes, attempts and reboots."""

from __future__ import annotations

import itertools
import random
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache, partial
from multiprocessing import get_context
from statistics import fmean
from typing import Any

import numpy as np

from hushmean.consensus.edge import Edge
from hushmean.consensus.method import Consensus
from hushmean.link import wire
from hushmean.neighbours.peer import Peer
from hushmean.node import Node
from hushmean.settings import MASK_BITS, ONE

from ..graph.network import Network
from ..pages import plotting
from ..sim.lockstep import key_of
from ..sim.world import World
from .scoring import by_majority, score
from .section import Claim, Effort, Section
from .variants import PAPER_KEY_BITS, SmallMasks, number_in, weighed_in

_NAMES = ("target", "honest", "eve", "trudy")  # the target leads to eve, and trudy to the target
_EDGES = list(itertools.combinations(_NAMES, 2))
_ADVERSARIES = {"a curious neighbour": ("eve",), "all but one neighbour": ("eve", "trudy")}
_CONDITIONS = ("every-round", "first-round", "reboot")
_ROUNDS = 3  # of each attempt; later ones only mix in more of the others' masks


@dataclass
class Sighting:
    state: float  # the spy's best estimate of the target's, at the start of the round
    exact: bool
    ledger: int  # what the target's state owed to this edge then


class Spy(Node):
    """Follows the protocol, and notes what each exchange says about the target."""

    def __init__(self, mask_bits: int | None, *arguments: Any, **options: Any) -> None:
        # One key for all saves time, and no spy decrypts what is not sent to it.
        options["kept"] = key_of("any", PAPER_KEY_BITS)
        super().__init__(*arguments, **options)
        assert isinstance(self.method, Consensus)
        self._consensus = self.method
        if mask_bits != MASK_BITS:
            self.method.rule = SmallMasks(self.settings, mask_bits)
        self.method.report = self._report  # type: ignore[method-assign]
        self.sightings: dict[tuple[int, ...], list[Sighting]] = {}
        self._heard: dict[int, bytes] = {}
        self._last_flow = 0

    def _deliver(self, peer: Peer, message: bytes) -> None:
        if peer.name == "target" and message[0] in (wire.QUERY, wire.REPLY):
            self._heard[message[1]] = message  # by round
        super()._deliver(peer, message)

    def _report(self, peer: Peer, edge: Edge, round_: int) -> None:
        if peer.name != "target":
            return
        attempt, key = self._consensus.attempt, self._consensus.key
        assert attempt
        settings, own = self.settings, attempt.round.state
        encrypted, coupling = settings.every_round or round_ == 0, fmean(settings.coupling) / ONE
        exact = not edge.lead and not encrypted
        if exact:
            state = float(-number_in(self._heard[round_], None))
        elif edge.lead:
            weighed = weighed_in(self._heard[round_], key if encrypted else None)
            state = own + weighed / settings.coupling_unit / coupling
        else:
            push = edge.flow - settings.momentum / ONE * (self._last_flow if round_ else 0)
            state = own + push / (settings.gain / ONE * edge.step[0] / edge.step[1] * coupling**2)
        self._last_flow = edge.flow
        self.sightings.setdefault(self.stage, []).append(
            Sighting(state, exact, edge.flow - edge.ledger)
        )


@cache
def _settings(condition: str) -> dict[str, Any]:
    encrypt = "every-round" if condition == "every-round" else "first-round"
    network = Network(dict.fromkeys(_NAMES, "0"), _EDGES)
    return network.settings(key_bits=PAPER_KEY_BITS, range=["0", "1"], encrypt=encrypt)


def _play(condition: str, mask_bits: int | None, seed: int) -> list[list[float]]:
    """For each adversary: the target's vote, the sum that the average reveals, then features."""
    chance = random.Random(seed)
    votes = {name: chance.getrandbits(1) for name in _NAMES}
    world = World(
        Network({n: str(v) for n, v in votes.items()}, _EDGES),
        _settings(condition),
        chance.getrandbits(64),
    )
    world.make_node = partial(Spy, mask_bits)
    world.boot_all()
    spies = {name: node for name in _NAMES[2:] if isinstance(node := world.node(name), Spy)}

    def attempts(spy: Spy) -> list[list[Sighting]]:
        return [seen[:_ROUNDS] for seen in spy.sightings.values() if len(seen) >= _ROUNDS]

    for count in range(1, 2 + (condition == "reboot")):
        if count == 2:
            world.boot(chance.choice(("honest", "target")))
        while any(len(attempts(spy)) < count for spy in spies.values()):
            world.run(2000)

    rows = []
    for group in _ADVERSARIES.values():
        row = [float(votes["target"]), float(sum(votes[n] for n in _NAMES if n not in group))]
        for attempt in zip(*(attempts(spies[name])[:count] for name in group), strict=True):
            for seen in zip(*attempt, strict=True):
                best = [s.state for s in seen if s.exact] or [s.state for s in seen]
                row.append(
                    fmean(best) - sum(s.ledger for s in seen)
                )  # the vote, plus hidden ledgers
        rows.append(row)
    return rows


def guessing(effort: Effort) -> Section:
    cases = [(condition, bits) for bits in (MASK_BITS, None) for condition in _CONDITIONS]
    cases += [("first-round", bits) for bits in (0, 2, 6)]
    scores, rows = {}, []
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for number, (condition, bits) in enumerate(cases):
            count = effort.trials(3000 if bits == MASK_BITS else 600)
            first = (effort.seed * len(cases) + number) * 10**6
            played = list(
                pool.map(partial(_play, condition, bits), range(first, first + count), chunksize=20)
            )
            for index, (who, group) in enumerate(_ADVERSARIES.items()):
                table = np.array([trial[index] for trial in played])
                blind = by_majority(table[:, 1], len(_NAMES) - len(group))
                own = scores[who, condition, bits] = score(table[:, 0], table[:, 1:], blind)
                rows.append([who, condition, "off" if bits is None else bits, count, *own])

    figure, (bars, sweep) = plotting.panels(2, height=3)
    claims = []
    for index, who in enumerate(_ADVERSARIES):
        look: dict[str, Any] = {"color": plotting.COLOURS[index], "ms": 4, "capsize": 2}
        for bits, marker, label in ((MASK_BITS, "o", who), (None, "x", None)):
            _, leads, margins = zip(*(scores[who, c, bits] for c in _CONDITIONS), strict=True)
            bars.errorbar(
                np.arange(3) + 0.2 * index - 0.1, leads, margins, fmt=marker, label=label, **look
            )
        _, leads, margins = zip(
            *(scores[who, "first-round", b] for b in (None, 0, 2, 6, MASK_BITS)), strict=True
        )
        sweep.errorbar(np.arange(5) + 0.1 * index - 0.05, leads, margins, fmt="o-", **look)
        for condition in _CONDITIONS:
            real, bare = scores[who, condition, MASK_BITS], scores[who, condition, None]
            ours = f"{real}; with masks off, {bare.right:.0f}% right"
            claims.append(Claim(f"{who}, {condition}", "", ours, bare.wins and not real.wins))
    bars.set(
        xticks=range(3),
        xticklabels=_CONDITIONS,
        title="Masks on (dots) and off (crosses)",
        xlim=(-0.5, 2.5),
    )
    bars.set(ylabel="lead, points")
    figure.legend(loc="outside lower center", ncols=2)
    sweep.set(
        xticks=range(5),
        xticklabels=["off", "1", "4", "64", "$2^{24}$"],
        title="By the masks' size",
        xlabel="times the range",
    )
    for axes in (bars, sweep):
        axes.axhline(0, color="black", lw=0.8, ls=":")
    text = [
        "Four nodes, all linked, each with a random vote. The adversary is one neighbour of the "
        "target, or two that pool what they see and leave it one honest neighbour. From the final "
        "average and its own votes alone, either guesses the target's vote 75% of the time.",
        f"The estimator gets that sum too. From each attempt's first {_ROUNDS} rounds it "
        "works out the target's state, exactly where first-round shows it, takes off every "
        "mask and flow that it knows, and learns a linear rule by five-fold cross-validation. In "
        "the reboot runs, which use first-round, the target or its honest neighbour reboots, and "
        "it sees both attempts.",
        "Its lead is over the majority rule on the same trials. Intervals are 99%. "
        "They bound this estimator's lead, not that of every possible one.",
    ]
    columns = (
        "adversary",
        "condition",
        "mask_bits",
        "trials",
        "percent_right",
        "lead",
        "margin_99",
    )
    return Section("guessing", "Guessing a vote: consensus", text, claims, figure, columns, rows)
