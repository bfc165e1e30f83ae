"""The subtraction attack: results that differ by a member give its steady reading away."""

from __future__ import annotations

import itertools
import random
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ..inputs.sheets import read_sheets
from ..messages.errors import InputError
from ..pages import plotting
from .section import Claim, Effort, Section
from .star import HIGHEST, HUB, LEAVES, NAMES, Epoch, Star

ROLES = {"an outsider": None, "a member": LEAVES[0], "the hub": HUB}

_HELD = 12  # epochs, for which a row of a series stands
_STEADY = 60
_GROUPS = 3

Row = dict[str, float]


def rows_of(series: Path | None, seed: int) -> list[Row]:
    """A time series' first columns, or else made-up loads."""
    if series is None:
        chance = random.Random(seed)
        loads = [[min(chance.expovariate(2), HIGHEST) for _ in range(96)] for _ in NAMES]
    else:
        network = read_sheets(series, neighbours=2, over_time=True).network
        loads = [list(map(float, column)) for column in network.series.values()][: len(NAMES)]
        if len(loads) < len(NAMES) or not all(0 <= x <= HIGHEST for own in loads for x in own):
            raise InputError(
                f"{series} must be a series of {len(NAMES)} nodes, from 0 to {HIGHEST}"
            )
    return [
        {name: round(load, 3) for name, load in zip(NAMES, row, strict=True)}
        for row in zip(*loads, strict=True)
    ]


def sums_seen(epochs: Sequence[Epoch], spy: str | None) -> Iterator[tuple[set[str], float]]:
    """The hub, where it cuts the graph, can take its own masks off each part's sum."""
    for epoch in epochs:
        yield epoch.members, epoch.total
        if spy:
            yield {spy}, epoch.readings[spy]
        for part in epoch.parts if spy == HUB else ():
            yield part, sum(epoch.readings[name] for name in part)


def solved(epochs: Sequence[Epoch], spy: str | None) -> int:
    """How many other nodes' readings follow from the sums, which are all of the same readings."""
    if not (seen := list(sums_seen(epochs, spy))):
        return 0
    matrix = np.array([[name in members for name in NAMES] for members, _ in seen], float)
    inverse = np.linalg.pinv(matrix)
    guesses, certain = inverse @ [total for _, total in seen], np.diag(inverse @ matrix) > 1 - 1e-9
    truths = [epochs[0].readings[name] for name in NAMES]
    found = certain & (abs(guesses - truths) < 0.001)
    return sum(bool(known) for name, known in zip(NAMES, found, strict=True) if name != spy)


def attack(
    rows: list[Row], held: int, seed: int, spy: str | None, groups: int
) -> tuple[float, bool]:
    """The percentage of readings found, and whether every sum that was seen is of whole groups."""
    star = Star(seed, **({"groups": groups} if groups else {}))
    runs = [list(star.run([row] * held, lambda: spy == HUB)) for row in rows]
    found = sum(solved(epochs, spy) for epochs in runs) / len(rows) / (len(NAMES) - bool(spy))
    sums = [members - {spy} for epochs in runs for members, _ in sums_seen(epochs, spy)]
    wholes = [set(group) - {spy} for group in star.network.groups]
    is_coarse = all(group <= each or not group & each for each in sums for group in wholes)
    return 100 * found, is_coarse and any(runs)


def subtraction(effort: Effort) -> Section:
    rows = rows_of(effort.series, effort.seed)
    stride = max(1, len(rows) // effort.trials(24))
    loads = "the series" if effort.series else "made-up loads"
    data = {"steady readings": (rows[:1], _STEADY), loads: (rows[::stride], _HELD)}
    claims, table = [], []
    for (kind, (chosen, held)), (role, spy) in itertools.product(data.items(), ROLES.items()):
        bare, _ = attack(chosen, held, effort.seed, spy, 0)
        found, is_coarse = attack(chosen, held, effort.seed, spy, _GROUPS)
        table.append((kind, role, round(bare, 1), round(found, 1)))
        claims += [
            Claim(f"{role}, {kind}, undefended", "", f"finds {bare:.0f}% of them", bare > 10),
            Claim(
                "the same, with groups", "", f"finds {found:.0f}%, and sees only groups' sums",
                is_coarse and not found,
            ),
        ]  # fmt: skip
    figure, (axes,) = plotting.panels()
    places = np.arange(len(table))
    for shift, column, label in ((-0.2, 2, "no defence"), (0.2, 3, f"groups of {_GROUPS}")):
        bars = axes.barh(places + shift, [row[column] for row in table], 0.4, label=label)
        axes.bar_label(bars, fmt="%.0f", padding=2)
    axes.set_yticks(places, [f"{role}, {kind}" for kind, role, *_ in table])
    axes.set(xlabel="readings found, %", xlim=(0, 110))
    axes.invert_yaxis()
    figure.legend(loc="outside upper right", ncols=2)
    text = [
        f"Nine real nodes in a mended star add their readings up, and each leaf is down in a tenth "
        f"of the epochs. Steady readings are asked for {_STEADY} times, and each row of {loads} "
        f"{_HELD} times. The attacker solves for all readings from the sums that it has seen.",
        "An outsider sees each result and who is in it. A member also knows its own reading. The "
        "hub also drops two relayed edges in each epoch, and is given the sum of each part that "
        "this leaves.",
    ]
    columns = ("readings", "attacker", "found_without_defence", "found_with_groups")
    title = "Subtracting results, with and without groups"
    return Section("subtraction", title, text, claims, figure, columns, table)
