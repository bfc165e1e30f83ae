"""Three ways in which the printed exchange gives a neighbour's value away in one round."""

from __future__ import annotations

import random
from dataclasses import dataclass
from functools import cache
from statistics import median
from typing import TYPE_CHECKING, Any

from hushmean.consensus.rules import rule_for
from hushmean.link import wire

from ..graph.network import Network, leads
from ..pages import plotting
from ..sim.lockstep import Lockstep
from .section import Claim, Effort, Section
from .variants import (
    RuleMaker,
    SmallMasks,
    Wiretap,
    as_plotted,
    paper_settings,
    unrandomised,
    weighed_in,
    with_ciphertext,
)

if TYPE_CHECKING:
    from hushmean.numbers.integers import Random

_WORD = 1 << 64
_CANDIDATES = range(1001)  # tenths, from 0.0 to 100.0

_EVE, _ALICE = ("n1", "n2") if leads("n1", "n2") else ("n2", "n1")  # the lead sees the reply
_EDGES = [("n1", "n2"), ("n2", "n3"), ("n3", "n1")]


class _Undithered(SmallMasks):
    def dither(self, random: Random) -> int:
        return 0


_METHODS: dict[str, tuple[str, RuleMaker]] = {
    "two's complement": ("paper", as_plotted),
    "signs in Z_n": ("paper", as_plotted),
    "as printed": ("paper", rule_for),
    "neither mend": ("hardened", _Undithered),
    "dither only": ("hardened", SmallMasks),
    "hardened": ("hardened", rule_for),
}


@dataclass
class Glimpse:
    """What Eve knows after round 0, in the units of the exchange."""

    own: int
    weighed: int
    unit: int  # of a value
    zero: int  # a reply this small means equal states


@cache
def _settings(profile: str) -> dict[str, Any]:
    network = Network(dict.fromkeys(("n1", "n2", "n3"), "0"), _EDGES)
    return paper_settings(network, profile=profile, range=["0", "100"])


def glimpse(method: str, eve: int, alice: int, seed: int) -> Glimpse:
    profile, rule = _METHODS[method]
    values, tap = {_EVE: f"{eve}e-1", _ALICE: f"{alice}e-1", "n3": "0"}, Wiretap()

    def carry(sender: str, recipient: str, message: bytes) -> bytes:
        if method == "two's complement" and (sender, message[0]) == (_EVE, wire.QUERY):
            key = run.keys[_EVE]  # section VII-B: a negative is a 64-bit word
            message = with_ciphertext(message, key, unrandomised(-own % _WORD, key))
        return tap(sender, recipient, message)

    run = Lockstep(Network(values, _EDGES), _settings(profile), seed, rule, carry)
    own = run.attempts[_EVE].round.state
    run.step()
    weighed = weighed_in(tap.messages(_ALICE, _EVE, wire.REPLY)[0], run.keys[_EVE])
    return Glimpse(own, weighed, run.unit, run.rule.dither_limit)


def low_word(plaintext: int) -> int:
    return (plaintext + _WORD // 2) % _WORD - _WORD // 2


def by_high_bits(seen: Glimpse) -> float | None:
    """The plaintext is a (2^64 + d), so its high bits are a."""
    coupling = round(seen.weighed / _WORD)
    return (seen.own + low_word(seen.weighed) // coupling) / seen.unit if coupling else None


def by_divisors(seen: Glimpse) -> list[int]:
    """The values whose difference from Eve's divides the reply."""
    differences = ((tenths, tenths * seen.unit // 10 - seen.own) for tenths in _CANDIDATES)
    return [tenths for tenths, d in differences if d and seen.weighed % d == 0]


def leaks(effort: Effort) -> Section:
    chance, trials = random.Random(effort.seed), effort.trials(1000)
    computed, shortlists = [], []

    def high_bits(method: str, seed: int) -> bool:
        eve, alice = chance.sample(_CANDIDATES[1:], 2)
        seen = glimpse(method, eve, alice, seed)
        if method == "two's complement":
            meant = glimpse("signs in Z_n", eve, alice, seed).weighed
            computed.append(low_word(seen.weighed) == meant)
        return by_high_bits(seen) == alice / 10

    def divisors(method: str, seed: int) -> bool:
        eve, alice = chance.sample(_CANDIDATES, 2)
        shortlist = by_divisors(glimpse(method, eve, alice, seed))
        if method == "as printed":
            shortlists.append(len(shortlist))
        return alice in shortlist and len(shortlist) <= len(_CANDIDATES) // 10

    def equal_votes(method: str, seed: int) -> bool:
        eve, alice = chance.getrandbits(1), chance.getrandbits(1)
        seen = glimpse(method, 10 * eve, 10 * alice, seed)
        return (abs(seen.weighed) <= seen.zero) == (eve == alice)

    # A blind guess's rate, the controls where the attack must succeed, and where it must fail.
    # The last control and the first failure differ in that leak's mend alone.
    attacks = {
        "1: high bits": (high_bits, 0, ["two's complement"], ["signs in Z_n"]),
        "2: divisors": (divisors, 0, ["as printed", "neither mend"], ["dither only", "hardened"]),
        "3: equal states": (equal_votes, 0.5, ["as printed", "dither only"], ["hardened"]),
    }
    figure, panels = plotting.panels(3, height=2.2)
    claims, rows = [], []
    for axes, (name, (attack, blind, controls, mended)) in zip(
        panels, attacks.items(), strict=True
    ):
        wins = {
            method: sum(attack(method, chance.getrandbits(32)) for _ in range(trials))
            for method in controls + mended
        }
        rows += [[name, method, won, trials] for method, won in wins.items()]
        margin = 3.3 * (blind * (1 - blind) / trials) ** 0.5
        holds = all(wins[method] >= 0.85 * trials for method in controls) and all(
            abs(wins[method] / trials - blind) <= margin for method in mended
        )
        ours = f"wins of {trials}: " + "; ".join(f"{m}, {won}" for m, won in wins.items())
        claims.append(Claim(f"leak {name}", "", ours + " (a coin's rate)" * bool(blind), holds))
        colours = [plotting.RED] * len(controls) + [plotting.BLUE] * len(mended)
        percents = [100 * won / trials for won in wins.values()]
        bars = axes.barh([m.replace(" ", "\n", 1) for m in wins], percents, 0.6, color=colours)
        axes.bar_label(bars, fmt="%.0f%%", padding=2)
        axes.set(title=f"Leak {name}", xlabel="attacks that succeed, %", xticks=[0, 50, 100])
        axes.set(xlim=(0, 135), ylim=(3.5, -0.5))
    ours = f"right in {sum(computed)} of {trials}"
    claims.insert(0, Claim("two's complement arithmetic", "is correct", ours, all(computed)))
    text = [
        "Eve follows the protocol, and looks at the first reply from her neighbour Alice. Red bars "
        "are controls, in which the attack must succeed.",
        "Leak 1: section VII-B's encoding computes the right difference in the low 64 bits, and "
        "leaves Alice's coupling in the bits above. Success is her exact value. Both profiles keep "
        "signs in Z_n instead. Both bars are the paper profile, which has no masks or dither, and "
        "differ only in how Eve's query is encoded.",
        "Leak 2: a reply is an exact product. Of 1,001 possible values, those whose difference "
        f"divides it number {median(shortlists):.0f} at the median. Success is a list of at most "
        "100 that holds Alice's. Dither alone mends this.",
        "Leak 3: equal states give zero, whatever the couplings. With votes of 0 or 1, success is "
        "guessing Alice's. Only masks mend this.",
    ]
    columns = ("leak", "method", "successes", "trials")
    return Section("leaks", "Three leaks, and their mends", text, claims, figure, columns, rows)
