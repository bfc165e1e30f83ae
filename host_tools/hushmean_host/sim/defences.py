"""The groups, noise or quantile that a schedule's fleet has, and the rules that they add."""

from __future__ import annotations

import math
import random
from collections import Counter
from collections.abc import Collection
from fractions import Fraction
from typing import Any

from hushmean.settings import EPSILON_PLACES, SPREAD_PLACES, Settings

from ..graph.groups import grouped
from ..graph.mending import mend
from ..graph.network import Network

_EPSILON = "100000"  # so that a wrong result stands out from the noise
_SPREAD = "0.0001"  # the same for Gaussian noise
_SCALES, _SIGMAS = 60, 16  # which no noise passes
_CLIP = 10  # times the range's end, which shortens a schedule's readings by over a third


def defend(network: Network, chance: random.Random) -> tuple[Network, dict[str, Any]]:
    kind = chance.choice(("groups", "groups", "groups", "noise", "noise", "both", "quantile"))
    if kind == "quantile":
        quantile = chance.choice(("0", "0.3", "0.5", "1"))
        return network, {"mode": "quantile", "quantile": quantile, "tolerance": "0.1"}
    chosen: dict[str, Any] = {"mode": chance.choice(("sum", "average", "variance", "histogram"))}
    if kind != "noise":
        chosen["groups"] = chance.choice((2, 3, 3))
        network = grouped(network, chosen["groups"], True)
    if kind != "groups":
        chosen["epsilon"] = _EPSILON
        if chance.random() < 0.6:
            chosen |= {"budget": _EPSILON, "allowance": chance.randint(1, 3)}
    return mend(network), chosen


def clip(network: Network) -> tuple[Network, dict[str, Any]]:
    """For the sum or average of a long vector."""
    length = _CLIP * int(network.settings(method="exact")["range"][1])
    return mend(network), {"epsilon": _EPSILON, "clip": str(length), "spread": _SPREAD}


def as_counted(reading: str, settings: Settings) -> str:
    """Cut back to the fleet's `clip`, if it has one."""
    if not settings.clip:
        return reading
    numbers, length = list(map(float, reading.split())), settings.clip / 10**settings.decimals
    factor = length / max(length, math.hypot(*numbers))
    return " ".join(str(number * factor) for number in numbers)


def noise_allowed(settings: Settings) -> Fraction:
    """In a result's own units."""
    if not settings.epsilon or settings.bins:
        return Fraction()
    if settings.clip:
        sigma = 2 * settings.clip * settings.spread
        return Fraction(_SIGMAS * sigma, 10 ** (settings.decimals + SPREAD_PLACES))
    width = Fraction(settings.high - settings.low, 10**settings.decimals)
    reach = 4 * width**2 if settings.mode == "variance" else width
    scale = reach * settings.length * 10**EPSILON_PLACES / settings.epsilon
    return Fraction(_SCALES * scale + Fraction(1, 10**settings.places))


def splits_a_group(network: Network, members: Collection[str]) -> bool:
    return any(len({name in members for name in group}) > 1 for group in network.groups)


class Accounts:
    """Counts the shares that each node makes, through all its boots."""

    def __init__(self, settings: Settings, faults: list[str]) -> None:
        self._allowance, self._faults = settings.allowance, faults
        self._shares = Counter[bytes]()

    def watch(self, node: Any) -> None:
        share = node.method._share

        def counted(tree: object, start: int, stop: int) -> object:
            self._shares[node.identity] += not start
            if self._shares[node.identity] > self._allowance:
                self._faults.append("budget forgotten: a node has made one share too many")
            return share(tree, start, stop)

        node.method._share = counted
