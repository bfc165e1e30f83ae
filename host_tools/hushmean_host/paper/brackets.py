"""How closely a neighbour can bracket a value in max and min mode, which have no masks."""

from __future__ import annotations

import random
from statistics import fmean, median

import numpy as np

from hushmean.link import wire

from ..graph.network import leads, ring
from ..pages import plotting
from ..sim.lockstep import Lockstep
from .section import Claim, Effort, Section
from .variants import Wiretap, number_in, paper_settings, weighed_in

_NODES, _ROUNDS, _EPOCHS = 8, 8, 60
_PROFILES = ("hardened", "paper")


class _Neighbours:
    """A ring with steady values, and what each edge's lead knows for certain of the other's."""

    def __init__(self, mode: str, profile: str, encrypt: str, seed: int) -> None:
        self._chance = random.Random(seed)
        self._ring = ring(f"{self._chance.uniform(0, 100):.3f}" for _ in range(_NODES))
        self._settings = paper_settings(
            self._ring, mode=mode, profile=profile, encrypt=encrypt, range=["0", "100"]
        )
        self._edges = [(a, b) if leads(a, b) else (b, a) for a, b in self._ring.edges]
        self._low, self._high = np.zeros(_NODES), np.full(_NODES, 100.0)

    def are_right(self) -> list[bool]:
        values = np.array([float(self._ring.values[other]) for _, other in self._edges])
        return list((self._low <= values) & (values <= self._high))

    def narrow(self) -> list[float]:
        """Run an epoch, and return the brackets' widths after it."""
        run, tap, states = self._play(_ROUNDS)
        rule, mode = run.rule, run.settings.mode
        for index, (lead, other) in enumerate(self._edges):
            for number, reply in enumerate(tap.messages(other, lead, wire.REPLY)):
                own, weighed = states[number][lead], weighed_in(reply, run.keys[lead])
                ends = [own + weighed / coupling for coupling in (rule.lowest, rule.highest)]
                # A state moves only towards the extreme, so later rounds bound it from that side.
                if number == 0 or mode == "max":
                    self._high[index] = min(self._high[index], (max(ends) + 1) / run.unit)
                if number == 0 or mode == "min":
                    self._low[index] = max(self._low[index], (min(ends) - 1) / run.unit)
        return list(self._high - self._low)

    def shown_exactly(self) -> list[bool]:
        """Whether each lead's first plain query is its value."""
        run, tap, _ = self._play(2)
        return [
            -number_in(tap.messages(lead, other, wire.QUERY)[1], None) == run.attempts[lead].value
            for lead, other in self._edges
        ]

    def _play(self, rounds: int) -> tuple[Lockstep, Wiretap, list[dict[str, int]]]:
        """A fresh attempt, its messages, and the states at the start of each round."""
        tap, states = Wiretap(), []
        run = Lockstep(self._ring, self._settings, self._chance.getrandbits(64), tap=tap)
        for _ in range(rounds):
            states.append({name: attempt.round.state for name, attempt in run.attempts.items()})
            run.step()
        return run, tap, states


def _rings(mode: str, profile: str, encrypt: str, effort: Effort, full: int) -> list[_Neighbours]:
    seeds = range(effort.seed, effort.seed + effort.trials(full))
    return [_Neighbours(mode, profile, encrypt, seed) for seed in seeds]


def brackets(effort: Effort) -> Section:
    figure, panels = plotting.panels(2)
    claims, rows = [], []
    for axes, mode in zip(panels, ("max", "min"), strict=True):
        for profile in _PROFILES:
            rings = _rings(mode, profile, "every-round", effort, 60)
            widths = [width for own in rings for width in own.narrow()]
            right = [is_right for own in rings for is_right in own.are_right()]
            axes.step(sorted(widths), np.linspace(0, 100, len(widths)), label=profile)
            ours = (
                f"median width {median(widths):.1f} of 100; right in {sum(right)} of {len(right)}"
            )
            holds = all(right) and median(widths) < 75
            claims.append(Claim(f"{mode}, {profile}: bracket", "", ours, bool(holds)))
            rows += [[mode, profile, width] for width in widths]
        rings = _rings(mode, "hardened", "first-round", effort, 60)
        shown = fmean(is_shown for own in rings for is_shown in own.shown_exactly())
        what = f"{mode}, first-round: a lead's exact value is shown"
        claims.append(Claim(what, "", f"on {shown:.0%} of edges", None))
        axes.set(title=mode, xlabel="width of the bracket, % of the range", xlim=(0, 100))
    panels[0].set(ylabel="edges at most that wide, %")
    panels[0].legend(loc="lower right")
    text = [
        f"A ring of {_NODES} with values uniform from 0 to 100. A node divides each reply by "
        "the lowest and the highest coupling, which gives a certain bracket on its neighbour's "
        "value. The paper proves no privacy for these modes.",
        "The hardened profile's narrow couplings converge faster, and so bracket more tightly. A "
        "fleet that cares for this should use the exact method.",
    ]
    columns = ("mode", "profile", "width")
    return Section(
        "brackets", "Max and min give a bracket away", text, claims, figure, columns, rows
    )


def steady_brackets(effort: Effort) -> Section:
    figure, (axes,) = plotting.panels()
    claims, rows, epochs = [], [], np.arange(1, 1 + effort.trials(_EPOCHS))
    for profile in _PROFILES:
        rings = _rings("max", profile, "every-round", effort, 25)
        widths = [[width for own in rings for width in own.narrow()] for _ in epochs]
        right = [is_right for own in rings for is_right in own.are_right()]
        low, middle, high = np.percentile(widths, (10, 50, 90), axis=1)
        (line,) = axes.loglog(epochs, middle, label=profile)
        axes.fill_between(epochs, low, high, color=line.get_color(), alpha=0.15, lw=0)
        ours = (
            f"median width {middle[0]:.2g} of 100 after one epoch, and {middle[-1]:.2g} after "
            f"{len(epochs)}; right in {sum(right)} of {len(right)}"
        )
        holds = all(right) and middle[-1] < middle[0] / len(epochs) ** 0.5
        claims.append(Claim(f"max, {profile}: bracket", "", ours, bool(holds)))
        rows += [[profile, *row] for row in zip(epochs, low, middle, high, strict=True)]
    axes.set(xlabel="epochs", ylabel="width, % of the range")
    axes.set_xticks(
        ticks := [n for n in (1, 2, 5, 10, 20, 60) if n <= len(epochs)], map(str, ticks)
    )
    axes.tick_params(axis="x", which="minor", labelbottom=False)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.legend()
    text = [
        "The same rings with a period, and values that do not change. Each epoch draws new "
        "couplings, and the neighbour keeps the tightest bounds that it has seen, so the width "
        "falls about as one over the number of epochs. Bands run from the 10th to the 90th "
        "percentile of the edges.",
        "Wider couplings only put this off. The exact method's max and min show no bracket to a "
        "neighbour.",
    ]
    columns = ("profile", "epochs", "p10_width", "median_width", "p90_width")
    title = "Steady values: the bracket closes"
    return Section("steady-brackets", title, text, claims, figure, columns, rows)
