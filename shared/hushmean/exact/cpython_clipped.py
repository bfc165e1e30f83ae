"""A long vector with noise: it is cut back to a length, and gets Gaussian shares."""

from __future__ import annotations

from math import isqrt

from ..neighbours.context import Context
from ..settings import SPREAD_PLACES, Settings
from .cpython_gaussian import MOST_SIGMA, MOST_SIGMAS, ManyDice, gaussian
from .noisy import Noisy
from .tally import Tally

_LEAST_SIGMA = 8  # from which a sum of shares is Gaussian to within 2^-900


def clipped(reading: list[int], length: int, grain: int) -> list[int]:
    """In multiples of `grain`. All rounding is towards zero, so none lengthens it again."""
    norm = max(length, isqrt(sum([value * value for value in reading])) + 1) * grain
    return [abs(value) * length // norm * (-grain if value < 0 else grain) for value in reading]


class Clipped(Noisy):
    """Two clipped readings are at most twice the length apart, and sigma is `spread` times that."""

    def __init__(self, context: Context, tally: Tally) -> None:
        settings = context.settings
        whole_sigma = 2 * settings.clip * settings.spread // 10**SPREAD_PLACES + 1
        sigma = isqrt(whole_sigma**2 // (tally.count - settings.colluders)) + 1
        self._grain = sigma // MOST_SIGMA + 1
        self._sigma = max(_LEAST_SIGMA, -(-sigma // self._grain))
        super().__init__(context, tally)
        self._terms: list[int] = []
        self._noise: list[int] = []

    def room_for(self, settings: Settings) -> int:
        return MOST_SIGMAS * self._sigma * self._grain

    def terms(self, reading: list[int], start: int, stop: int) -> list[int]:
        if not start:
            self._terms = clipped(reading, self.settings.clip, self._grain)
        return super().terms(self._terms, start, stop)

    def noise(self, start: int, stop: int) -> list[int]:
        if not start:
            self._noise = gaussian(ManyDice(self.random), self._sigma, self.elements).tolist()
        return [self._grain * each for each in self._noise[start:stop]]
