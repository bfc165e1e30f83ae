"""Theorem 2, and what the couplings' range and distribution do to the rate."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from statistics import NormalDist, fmean
from typing import TYPE_CHECKING

from hushmean.consensus.rules import PrintedMean
from hushmean.numbers.integers import random_bits
from hushmean.settings import Settings

from ..pages import plotting
from ..sim.lockstep import Lockstep
from .ring import RING
from .section import Claim, Effort, Section
from .variants import course, paper_settings

if TYPE_CHECKING:
    from hushmean.numbers.integers import Random

_LOWS, _HIGH, _STEP, _DEGREE = (0.01, 0.1, 0.3, 0.5, 0.7, 0.8, 0.9), 0.99, 0.5, 2
_ROUNDS = 20  # the fastest runs then still lie above the resolution of a state

_TAIL = NormalDist().cdf(-2)
_QUANTILES: dict[str, Callable[[float, float, float], float]] = {
    "uniform": lambda u, low, high: low + u * (high - low),
    "reciprocal": lambda u, low, high: low * (high / low) ** u,
    "truncated Gaussian": lambda u, low, high: NormalDist(
        (low + high) / 2, (high - low) / 4
    ).inv_cdf(_TAIL + u * (1 - 2 * _TAIL)),
}


class _Drawn(PrintedMean):
    def __init__(self, distribution: str, settings: Settings) -> None:
        super().__init__(settings)
        self._quantile = _QUANTILES[distribution]

    def coupling(self, round_: int, random: Random) -> int:
        return round(self._quantile(random_bits(random, 53) / 2**53, self.lowest, self.highest))


def bound(low: float, nodes: int) -> float:
    """Equation 23."""
    eta = min(1 - _STEP * _DEGREE * _HIGH**2, _STEP * low**2)
    return math.exp(math.log1p(-(eta ** (nodes - 1))) / (nodes - 1))


def _run(distribution: str, low: float, seed: int) -> Lockstep:
    settings = paper_settings(RING, coupling=[str(low), str(_HIGH)], encrypt="first-round")
    return Lockstep(RING, settings, seed, partial(_Drawn, distribution))


def _measured(distribution: str, low: float, seed: int) -> float:
    states = course(_run(distribution, low, seed), _ROUNDS)
    first, last = (
        math.dist(row, [float(RING.answer("average"))] * 4) for row in (states[0], states[-1])
    )
    return math.log(last / first) / _ROUNDS


def rate(effort: Effort) -> Section:
    seeds = range(effort.seed, effort.seed + effort.trials(60))
    rates = {
        name: [math.exp(fmean(_measured(name, low, seed) for seed in seeds)) for low in _LOWS]
        for name in _QUANTILES
    }
    ends = {name: _run(name, _LOWS[0], effort.seed).finish(2000) for name in _QUANTILES}
    bounds = [bound(low, len(RING.values)) for low in _LOWS]

    figure, (linear, gap) = plotting.panels(2)
    for (name, measured), marker in zip(rates.items(), "os^", strict=True):
        linear.plot(_LOWS, measured, marker=marker, ms=3.5, label=name)
        gap.semilogy(_LOWS, [1 - value for value in measured], marker=marker, ms=3.5)
    linear.plot(_LOWS, bounds, "k--", label="Theorem 2's bound")
    gap.semilogy(_LOWS, [1 - value for value in bounds], "k--")
    linear.set(xlabel="lowest coupling", ylabel=r"rate $\gamma$ (lower is faster)")
    gap.set(xlabel="lowest coupling", ylabel=r"$1 - \gamma$")
    figure.legend(*linear.get_legend_handles_labels(), loc="outside lower center", ncols=2)

    uniform = rates["uniform"]
    best = min(range(len(_LOWS)), key=uniform.__getitem__)
    within = all(
        r < b for measured in rates.values() for r, b in zip(measured, bounds, strict=True)
    )
    claims = [
        Claim(
            "rate in [0.01, 0.99]", f"at most 1 - {1 - bounds[0]:.1e}", f"{uniform[0]:.2f}", within
        ),
        Claim(
            "a narrower range",
            "is faster",
            f"faster up to [{_LOWS[best]}, 0.99] ({uniform[best]:.2f}), then {uniform[-1]:.2f}",
            best == len(_LOWS) - 1 or (None if best else False),
        ),
        Claim(
            "any distribution converges",
            "yes",
            ", ".join(f"{name} to {ends[name]} at {own[0]:.2f}" for name, own in rates.items()),
            set(ends.values()) == {"3.750"},
        ),
    ]
    text = [
        f"The four-node ring, with couplings from the lowest shown up to 0.99. A rate is the "
        f"geometric mean of the error's decay per round, in {len(seeds)} runs of {_ROUNDS}.",
        "The bound holds, and is too loose to plan with. Narrowing the range from below stops "
        "helping once the steps overshoot: this ring is bipartite, so at the largest admissible "
        "step it oscillates. The reciprocal distribution favours small couplings, and is slowest.",
    ]
    rows = list(zip(_LOWS, bounds, *rates.values(), strict=True))
    columns = ("lowest_coupling", "bound", *rates)
    return Section("rate", "Theorem 2: the rate", text, claims, figure, columns, rows)
