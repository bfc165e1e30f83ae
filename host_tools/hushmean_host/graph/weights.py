"""What a weighted total tells a node that knows its own value, and the public weights.

Weights are whole numbers here, and a value is one of `levels` equal steps from 0 up. The node sees
the total to within `blur`.
"""

from __future__ import annotations

import math
import random
from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import accumulate

_SEARCH_BITS = 13  # each half of a search lists at most 2^13 totals
_TRIALS = 9
_CLOSE = Fraction(1, 100)  # of the range: a value known so well is given away


def decodes(weights: Sequence[int], levels: int, blur: Fraction = Fraction()) -> bool:
    """Whether most totals fit only one choice of values.

    That needs more totals than choices. Weights with a pattern can still collide, so we also
    solve some totals, by meeting in the middle; of a large problem, only a corner.
    """
    totals = (levels - 1) * sum(weights) // max(math.gcd(*weights), int(2 * blur)) + 1
    if len(weights) > totals.bit_length() or levels ** len(weights) > totals:
        return False
    levels = min(levels, 1 << _SEARCH_BITS)
    half = int(_SEARCH_BITS / math.log2(levels))
    weights = weights[: 2 * half]
    left, right = (sorted(_totals(weights[side::2], levels)) for side in (0, 1))
    chance, near = random.Random(0), int(blur)

    def fits(total: int) -> int:
        rests = (total - part for part in left)
        return sum(bisect_right(right, r + near) - bisect_left(right, r - near) for r in rests)

    trials = (chance.choice(left) + chance.choice(right) for _ in range(_TRIALS))
    return 2 * sum(fits(total) == 1 for total in trials) > _TRIALS


def most_decoded(weights: Sequence[int], levels: int, fewest: int) -> int:
    """The most readings, from `fewest` up, of which an exact total can give all away; or 0."""
    distinct = sorted(set(weights), reverse=True)  # equal weights could swap their values
    counts = range(min(len(weights), len(distinct) + 1), fewest - 1, -1)
    return next((count for count in counts if decodes(distinct[: count - 1], levels)), 0)


def outweighing(weights: Mapping[str, int], blur: Fraction) -> list[str]:
    """Nodes beside whose value all others but the observer's are a rounding error.

    `blur` is in units of the whole range.
    """
    heavy, whole = sorted(weights, key=weights.__getitem__)[-2:], sum(weights.values())
    rest = whole - sum(weights[name] for name in heavy)
    return [name for name in weights if name in heavy and rest + blur <= _CLOSE * weights[name]]


def out_of_step(weights: Mapping[str, int], levels: int) -> list[str]:
    """Nodes whose value is the exact total's remainder by a factor of all the other weights."""
    before = list(accumulate(weights.values(), math.gcd, initial=0))
    after = list(accumulate(reversed(list(weights.values())), math.gcd, initial=0))[::-1]
    return [
        name for at, name in enumerate(weights)
        if math.gcd(before[at], after[at + 1]) >= levels * before[-1]
    ]  # fmt: skip


def _totals(weights: Sequence[int], levels: int) -> list[int]:
    totals = [0]
    for weight in weights:
        totals = [total + weight * value for total in totals for value in range(levels)]
    return totals
