"""Programs that ask question after question. They know only what docs/api.md names."""

from __future__ import annotations

import random
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

from hushmean.question.calls import Memory
from hushmean_node import NoResult, Result

from .desk import Desk
from .world import SECOND, World

_WILD = 10**9  # steps, by which a wrong clock is ahead


@dataclass(frozen=True)
class Habit:
    lasting: bool  # `connect`, rather than `agree` each time
    named: bool  # it gives `step`
    board: bool  # a connection that hears nothing between calls
    impatient: bool  # until the weather clears, it gives up on a call soon
    first_step: int = 0

    @classmethod
    def draw(cls, chance: random.Random) -> Habit:
        lasting = chance.random() < 0.6
        return cls(
            lasting,
            named=chance.random() < 0.5,
            board=lasting and chance.random() < 0.3,
            impatient=chance.random() < 0.4,
        )


@dataclass(frozen=True)
class Slip:
    """One program's mistake, at its first call from `time` on, and after `results` of its own."""

    name: str
    kind: str  # "gives up" for good, "counts from 0" for good, or asks one "wild step"
    time: int
    results: int


class Books(Protocol):
    calm_at: int

    def slip(self, name: str, results: int) -> str | None: ...
    def offer(self, name: str, step: int | None, again: bool) -> str: ...
    def returned(self, name: str, outcome: Result | NoResult) -> None: ...


class Application:
    """From one power-on to the next."""

    def __init__(
        self, world: World, name: str, habit: Habit, chance: random.Random, books: Books
    ) -> None:
        self._world, self._name, self._device = world, name, world.devices[name]
        self._habit, self._chance, self._books = habit, chance, books
        self._step, self._again, self._results = habit.first_step, False, 0
        self._own_count = 0  # of a program that counts its steps from 0, whatever it is told
        self._memory = Memory()

    def start(self) -> None:
        fleet = Desk(self._world, self._name, self._habit.board, self._memory)
        self._boots = self._device.boots
        fleet.run(self._live(fleet))

    def _live(self, fleet: Desk) -> Iterator[int]:
        while True:
            slip = self._books.slip(self._name, self._results)
            yield from self._call(fleet, slip)
            pause = self._thinking_time(slip)
            if not self._habit.lasting:
                break
            yield from fleet.compute(pause)
        yield from fleet.close()
        self._world.at(self._device.time + pause, self._call_again)

    def _call(self, fleet: Desk, slip: str | None) -> Iterator[int]:
        step = self._step + _WILD * (slip == "wild step")
        if slip == "counts from 0":
            step, self._own_count = self._own_count, self._own_count + 1
        named = step if self._habit.named else None
        reading = self._books.offer(self._name, named, self._again and not slip)
        stormy = self._world.now < self._books.calm_at
        hasty = slip in ("gives up", "wild step") or (self._habit.impatient and stormy)
        try:
            result = yield from fleet.agree(
                reading, named, self._chance.random() ** 4 if hasty else 60
            )
        except NoResult as refusal:
            self._books.returned(self._name, refusal)
            self._again = refusal.step == self._step == step and self._habit.lasting
            if slip or refusal.step is None:
                return
            # A program that goes by its clock takes no advice to leap years ahead.
            self._step = refusal.step if refusal.step < step + _WILD // 2 else step + 1
        else:
            self._books.returned(self._name, result)
            self._step, self._again, self._results = self._step + 1, False, self._results + 1

    def _thinking_time(self, slip: str | None) -> int:
        """A few calls fit before the weather clears; in long weather, some outlast a timeout."""
        if slip == "gives up":
            return 10**9 * SECOND
        if slip == "counts from 0":
            return self._chance.randint(SECOND, 20 * SECOND)
        stormy = self._world.now < self._books.calm_at
        return int(self._chance.random() ** 3 * (self._books.calm_at if stormy else SECOND // 4))

    def _call_again(self) -> None:
        if self._device.boots == self._boots and self._device.powered:
            self.start()
