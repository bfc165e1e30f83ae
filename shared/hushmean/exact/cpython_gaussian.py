"""Shares of discrete Gaussian noise, drawn exactly, in integers and many at a time.

A Laplace number of the same scale is kept with chance exp(-(|y| - sigma)^2 / 2 sigma^2).
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..crypto.cpython_bulk import Words

Numbers = NDArray[np.int64]
Chosen = NDArray[np.bool_]

MOST_SIGMA = 1 << 24  # so that every product stays within 63 bits
MOST_SIGMAS = 64  # a number beyond so many, which has a chance of 2^-2900, is drawn again
_WORDS_EACH = 24  # more than a number takes on average
_BATCH = 1 << 14


class ManyDice:
    def __init__(self, random: Callable[[int], bytes]) -> None:
        self.rolls = 0
        self._stream = Words(random(16))

    def below(self, sides: int, count: int) -> Numbers:
        words = self._words(count)
        while (unfair := np.flatnonzero(words >= (1 << 62) // sides * sides)).size:
            words[unfair] = self._words(unfair.size)
        words -= words // sides * sides  # numpy divides by one number quickly, but not in `%`
        return words

    def _words(self, count: int) -> Numbers:
        self.rolls += count
        words: Numbers = self._stream.take(count).view("<i8")
        words &= (1 << 62) - 1
        return words


def survive(dice: ManyDice, tops: Numbers, bottom: int) -> Chosen:
    """Each is true with chance exp(-top / bottom), for ratios of at most one."""
    outcome, live, count = np.zeros(len(tops), bool), np.arange(len(tops)), 1
    while live.size:
        outcome[live] = count % 2 == 1
        live = live[dice.below(bottom * count, live.size) < tops[live]]
        count += 1
    return outcome


def runs(dice: ManyDice, size: int) -> Numbers:
    """Each is at least k with chance exp(-k)."""
    lengths, live = np.zeros(size, np.int64), np.arange(size)
    while (live := live[survive(dice, np.ones(live.size, np.int64), 1)]).size:
        lengths[live] += 1
    return lengths


def candidates(dice: ManyDice, sigma: int, size: int) -> Numbers:
    """Nearly half as many as `size`."""
    parts = dice.below(sigma, size)
    parts = parts[survive(dice, parts, sigma)]
    sizes, negative = parts + sigma * runs(dice, len(parts)), dice.below(2, len(parts)) == 1
    fair = ~(negative & (sizes == 0)) & (sizes <= MOST_SIGMAS * sigma)
    sizes, negative = sizes[fair], negative[fair]
    wholes, rests = np.divmod((sizes - sigma) ** 2, 2 * sigma * sigma)
    kept = survive(dice, rests, 2 * sigma * sigma) & (runs(dice, len(sizes)) >= wholes)
    return np.asarray(np.where(negative, -sizes, sizes)[kept])


def gaussian(dice: ManyDice, sigma: int, size: int) -> Numbers:
    """The rolls are made up to a number that they hardly pass, however loud the noise is."""
    batches = []
    for start in range(0, size, _BATCH):
        wanted = min(_BATCH, size - start)
        tries = 5 * wanted // 2 + 200
        until, found = dice.rolls + _WORDS_EACH * tries // 2 + 1000, candidates(dice, sigma, tries)
        while len(found) < wanted:
            found = np.concatenate([found, candidates(dice, sigma, tries)])
        dice.below(2, max(0, until - dice.rolls))
        batches.append(found[:wanted])
    return np.concatenate(batches)
