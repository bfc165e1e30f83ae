"""`hushmean_node`'s own connection on a simulated device, for a program that is a generator.

Such a program yields how long it may be left alone, and `yield from`s each call.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator
from typing import cast

from hushmean.link.timing import NEVER
from hushmean.question.calls import Calls, Memory
from hushmean_node import Result
from hushmean_node.calls.connection import ABSTENTION, Connection
from hushmean_node.calls.leaving import leave
from hushmean_node.device.host import Host
from hushmean_node.station import Station

from .world import World


class _Station:
    """Stands in for a `Station`, whose turns the world takes."""

    host = Host()

    def __init__(self, world: World, name: str) -> None:
        self.node, self._device = world.node(name), world.devices[name]
        self.clock = self.node.clock
        self.config = {"name": name}
        self.switchboard = self
        self.stirred = False

    @property
    def forwarded_at(self) -> int:
        return self._device.forwarded_at

    def stir(self) -> None:
        self.node.stir()
        self.stirred = True

    def is_busy(self) -> bool:
        return bool(self.stirred or self.node.outgoing)

    def trouble(self) -> str:
        return ""


class Desk:
    """One `connect`: its `agree`, `step` and `close`. A `board` hears nothing between calls."""

    def __init__(self, world: World, name: str, board: bool, memory: Memory) -> None:
        self._world, self._name, self._device = world, name, world.devices[name]
        self._board, self._wake_at, calls = board, NEVER, Calls()
        world.boot(name, calls)
        self._station = _Station(world, name)
        self._connection = Connection(cast(Station, self._station), calls, memory, board)

    @property
    def step(self) -> int:
        return self._connection.step

    def run(self, program: Iterator[int]) -> None:
        self._program, self._device.after_turn = program, self._turn
        self._world.deliver(self._name, None)

    def agree(
        self,
        reading: object,
        step: int | None = None,
        timeout: float | None = 3600,
        weight: object = None,
    ) -> Generator[int, None, Result]:
        yield from self._connection.ask(reading, step, timeout, self._board, weight)
        return self._connection.outcome()

    def abstain(self, step: int | None, timeout: float | None) -> Generator[int, None, Result]:
        return self.agree(ABSTENTION, step, timeout)

    def compute(self, duration: int) -> Iterator[int]:
        until = self._device.time + duration
        while self._device.time < until:
            self._device.asleep, self._wake_at = self._board, NEVER
            yield until - self._device.time

    def close(self) -> Iterator[int]:
        yield from leave(cast(Station, self._station))
        self._world.end_program(self._name)

    def _turn(self) -> bool:
        self._station.stirred = False
        due = self._device.time + max(1, next(self._program, NEVER))
        if due < self._wake_at or self._wake_at <= self._device.time:
            self._wake_at = due
            self._world.at(due, self._wake)
        return self._station.stirred

    def _wake(self) -> None:
        if self._device.after_turn == self._turn and self._world.now >= self._wake_at:
            self._device.asleep = False
            self._world.deliver(self._name, None)
