"""A long vector with noise: it is cut back to a length, and gets Gaussian shares."""

from __future__ import annotations

from collections.abc import Sequence
from math import isqrt
from typing import Any

import numpy as np

from ..neighbours.context import Context
from ..settings import SPREAD_PLACES, Settings
from .codes import pack
from .cpython_gaussian import MOST_SIGMA, MOST_SIGMAS, ManyDice, gaussian
from .noisy import Noisy
from .tally import Tally

_LEAST_SIGMA = 8  # from which a sum of shares is Gaussian to within 2^-900
_STRETCH = 1 << 14  # elements
_LIMB = 24  # bits, so that a stretch of products of two fits a signed word


def norm_of(reading: Sequence[int], kind: type) -> int:
    """The first integer above its length. `kind` may be int64 for numbers of up to two limbs."""
    squares = 0
    for at in range(0, len(reading), _STRETCH):
        sizes = np.abs(np.asarray(reading[at : at + _STRETCH], kind))
        high, low = sizes >> _LIMB, sizes & (1 << _LIMB) - 1
        squares += (int(high @ high) << 2 * _LIMB) + (2 * int(high @ low) << _LIMB) + int(low @ low)
    return isqrt(squares) + 1


def clipped(values: Any, norm: int, length: int, grain: int) -> Any:
    """Some of a reading of that norm, in grains. Rounding is towards zero, and lengthens none."""
    return np.sign(values) * (np.abs(values) * length // max(length, norm) // grain)


class Clipped(Noisy):
    """Two clipped readings are at most twice the length apart, and sigma is `spread` times that."""

    def __init__(self, context: Context, tally: Tally) -> None:
        settings = context.settings
        whole_sigma = 2 * settings.clip * settings.spread // 10**SPREAD_PLACES + 1
        sigma = isqrt(whole_sigma**2 // (tally.count - settings.colluders)) + 1
        self._grain = sigma // MOST_SIGMA + 1
        self._sigma = max(_LEAST_SIGMA, -(-sigma // self._grain))
        super().__init__(context, tally)
        reach = max(settings.high, -settings.low)
        fits = reach < 1 << 2 * _LIMB and max(reach * settings.clip, self.highest()) < 1 << 63
        self._kind = np.int64 if fits else object
        self._norm = 0
        self._drawn = np.empty(0, np.int64)  # and not yet used

    def room_for(self, settings: Settings) -> int:
        return MOST_SIGMAS * self._sigma * self._grain

    def encode(self, reading: list[int], start: int, stop: int, known: bytes) -> bytes:
        return pack(self.shares(reading, start, stop).tolist(), self.width)

    def shares(self, reading: Sequence[int], start: int, stop: int) -> Any:
        """Each attempt asks for its elements in order."""
        if not start:
            self._norm = norm_of(reading, self._kind)
        values = np.asarray(reading[start:stop], self._kind)
        grains = clipped(values, self._norm, self.settings.clip, self._grain)
        return (grains + self._draw(start, stop)) * self._grain + (self.room - self.settings.low)

    def _draw(self, start: int, stop: int) -> Any:
        """A stretch at a time, for a datagram holds too few to be worth the sampler's start."""
        count = stop - start
        if len(self._drawn) < count:
            ahead = min(_STRETCH, self.elements - start)
            self._drawn = gaussian(ManyDice(self.random), self._sigma, max(count, ahead))
        noise, self._drawn = self._drawn[:count], self._drawn[count:]
        return noise
