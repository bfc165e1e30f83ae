"""Noise: the loss of privacy that an attacker can measure, and the error that it costs."""

from __future__ import annotations

import itertools
import math
import random
import statistics
from collections.abc import Iterator
from unittest.mock import patch

import numpy as np
from scipy.stats import beta

from hushmean.exact import laplace
from hushmean.exact.noisy import Noisy

from ..pages import plotting
from .section import Claim, Effort, Section
from .star import HIGHEST, LEAVES, Star
from .subtraction import ROLES, rows_of

_TARGET = LEAVES[4]
_EPSILON = 1
_FEWEST_EPOCHS = 600  # with which the control stands out
_DOUBT = 0.005  # of each of two bounds

_CURVES = ((4, "-", "each node alone"), (3, "-", "a trusted server"), (2, "o", "ours, measured"))
_STREET, _REACH = 55, 4000  # nodes, and watts


def surprises(effort: Effort, epsilon: float) -> tuple[dict[str, list[float]], int]:
    """For each role, by how much each result leans towards the target's true reading.

    That is one end of the range or the other. The attacker is told every other reading, and takes
    off its own share of the noise. Also returns how many results the hub has cut in two.
    """
    star, chance = Star(effort.seed, epsilon=str(epsilon)), random.Random(effort.seed)
    series = itertools.cycle(rows_of(effort.series, effort.seed))
    count = max(_FEWEST_EPOCHS, effort.trials(3000))
    rows = (next(series) | {_TARGET: chance.choice((0, HIGHEST))} for _ in range(count))
    shares: dict[object, float] = {}  # by the source of a node's random bytes
    leans: dict[str, list[float]] = {role: [] for role in ROLES}
    draw, cuts = Noisy.noise, 0

    def noted(code: Noisy, start: int, stop: int) -> list[int]:
        noise = draw(code, start, stop)
        shares[code.random] = noise[0] / 10**code.settings.decimals
        return noise

    with patch.object(Noisy, "noise", noted):
        for epoch in star.run(rows, lambda: chance.random() < 0.2):
            cuts += len(epoch.parts) > 1
            rest = sum(epoch.readings[name] for name in epoch.members - {_TARGET})
            for role, spy in ROLES.items() if _TARGET in epoch.members else ():
                own = shares[star.world.node(spy).context.random] if spy in epoch.members else 0
                lean = epoch.total - rest - own - HIGHEST / 2
                leans[role].append(lean if epoch.readings[_TARGET] else -lean)
    return leans, cuts


def measured_loss(leans: list[float]) -> float:
    """At least this, with 99% confidence: how much likelier a result is beyond the true end."""
    count = len(leans)
    right, wrong = (sum(side * lean > HIGHEST / 2 for lean in leans) for side in (1, -1))
    likely = beta.ppf(_DOUBT, right, count - right + 1)
    return math.log(likely / beta.ppf(1 - _DOUBT, wrong + 1, count - wrong))


def audit(effort: Effort) -> Section:
    (leans, cuts), (halved, _) = (surprises(effort, k * _EPSILON) for k in (1, 2))
    table = [
        (
            role,
            len(leans[role]),
            round(measured_loss(leans[role]), 2),
            round(measured_loss(halved[role]), 2),
        )
        for role in ROLES
    ]
    claims = [Claim("results in which the hub had cut the graph", "", str(cuts), not cuts)]
    for role, count, loss, control in table:
        claims += [
            Claim(f"{role}, in {count:,} results", "", f"measures {loss:.2f}", loss < _EPSILON),
            Claim(
                "the same, with half the noise", "", f"measures {control:.2f}", control > _EPSILON
            ),
        ]
    figure, (axes,) = plotting.panels(width=5)
    places = np.arange(len(table))
    axes.bar(places - 0.2, [row[2] for row in table], 0.4, label="the noise of ε = 1")
    axes.bar(places + 0.2, [row[3] for row in table], 0.4, label="half of it")
    axes.axhline(_EPSILON, color=plotting.GREY, linestyle=":")
    axes.set_xticks(places, list(ROLES))
    axes.set(ylabel="measured loss of privacy", ylim=(0, 2.3))
    axes.legend(ncols=2)
    text = [
        "The same star, with ε = 1 and no groups. One leaf's reading is at either end of the "
        "range, and the attacker, who is told all others, bets on which. The loss is the "
        "logarithm of how much more often a result lies beyond the true end than beyond "
        "the other: a lower bound, with 99% confidence. The hub drops edges in a fifth of "
        "the epochs; where that makes it a cut node, nobody sends a share."
    ]
    columns = ("attacker", "results", "loss", "loss_with_half_the_noise")
    return Section(
        "audit", "What noise lets an attacker measure", text, claims, figure, columns, table
    )


def totals(nodes: int, epsilon: float, trials: int, seed: int) -> Iterator[int]:
    """Of all the nodes' shares, against one colluder."""
    top, bottom = 100 * _REACH, round(100 * epsilon)
    dice = laplace.Dice(random.Random(seed).randbytes, top * nodes)
    for _ in range(trials):
        yield sum(laplace.share(dice, top, bottom, nodes - 1) for _ in range(nodes))


def error(effort: Effort) -> Section:
    def trusted(epsilon: float) -> float:
        return math.sqrt(2) * _REACH / epsilon

    by_epsilon = [(_STREET, epsilon) for epsilon in (0.1, 0.3, 1, 3, 10)]
    by_size = [(nodes, 1.0) for nodes in (3, 10, _STREET, 200)]
    trials = {point: max(100, effort.trials(400)) for point in by_epsilon + by_size}
    trials[_STREET, 1] = closest = max(400, effort.trials(10_000))
    ours = {
        point: statistics.pstdev(totals(*point, count, effort.seed), 0)
        for point, count in trials.items()
    }
    table = [
        (
            nodes,
            epsilon,
            *(round(sd / 1000, 3) for sd in (own, trusted(epsilon), trusted(epsilon) * nodes**0.5)),
        )
        for (nodes, epsilon), own in ours.items()
    ]
    figure, panels = plotting.panels(2)
    for axes, points, place in zip(panels, (by_epsilon, by_size), (1, 0), strict=True):
        rows = sorted((row for row in table if row[:2] in points), key=lambda row: row[place])
        for column, style, label in _CURVES:
            axes.loglog(
                [row[place] for row in rows], [row[column] for row in rows], style, label=label
            )
        axes.minorticks_off()
        axes.xaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.set(xlabel=("nodes, with ε = 1", f"ε, with {_STREET} nodes")[place])
    panels[0].set(ylabel="standard deviation, kW")
    panels[0].legend()
    excess, margin = ours[_STREET, 1] / trusted(1) - 1, 2.576 * math.sqrt(1.25 / closest)
    claim = Claim(
        f"{_STREET} nodes' error over a trusted server's, in {closest:,} totals", "",
        f"{100 * excess:+.1f} ± {100 * margin:.1f}%", abs(excess) < max(0.05, 1.4 * margin),
    )  # fmt: skip
    text = [
        "The error of a sum of loads up to 4 kW. A trusted server would see the true total and add "
        "Laplace noise. Each node alone would have to add all of that. Here any n - 1 shares add "
        "up to the server's noise, so the error is greater by the root of n / (n - 1)."
    ]
    columns = ("nodes", "epsilon", "hushmean_kw", "trusted_server_kw", "each_node_alone_kw")
    return Section("error", "The error that noise costs", text, [claim], figure, columns, table)
