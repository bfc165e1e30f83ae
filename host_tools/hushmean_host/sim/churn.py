"""Nodes that fail at random, and come back having kept nothing but their keys."""

from __future__ import annotations

import random
from collections.abc import Callable
from functools import partial

from .world import World


class Churn:
    """A node is up for a random time, `mtbf` on average, and then down for `downtime`.

    A seed gives the same failures whatever the nodes do, so that settings can be compared.
    """

    def __init__(self, world: World, mtbf: int, downtime: int) -> None:
        self.listeners: list[Callable[[str, bool], None]] = []  # a node, and whether it is now up
        self._world, self._mtbf, self._downtime = world, mtbf, downtime
        self._chance = random.Random(world.chance.random())

    def start(self) -> None:
        for name in self._world.devices:
            self._boot(name)

    def _boot(self, name: str) -> None:
        for listener in self.listeners:
            listener(name, True)
        self._world.boot(name)
        if self._mtbf:
            life = round(self._chance.expovariate(1 / self._mtbf))
            self._world.at(self._world.now + life, partial(self._fail, name))

    def _fail(self, name: str) -> None:
        self._world.switch_off(name)
        for listener in self.listeners:
            listener(name, False)
        self._world.at(self._world.now + self._downtime, partial(self._boot, name))
