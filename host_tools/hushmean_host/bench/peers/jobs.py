"""What every system is asked, and how its answers are judged."""

from __future__ import annotations

import random
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ...messages.errors import Failure

NEIGHBOURS = 4
HIGHEST = 1000  # values are from 0 up to this, with three decimals
SCALE = 1000
TOLERANCE = 0.001

Vectors = list[list[float]]  # one for each step

_TRUTHS: dict[str, Callable[[Sequence[float]], float]] = {
    "average": statistics.fmean,
    "max": max,
    "median": statistics.median_low,
}


@dataclass(frozen=True)
class Job:
    title: str
    mode: str = "average"
    length: int = 1
    further_steps: int = 0  # if any, the cost is that of one of these

    def readings(self, party: int) -> Vectors:
        chance = random.Random(party)
        return [
            [chance.randrange(HIGHEST * SCALE) / SCALE for _ in range(self.length)]
            for _ in range(1 + self.further_steps)
        ]

    def check(self, parties: int, answers: list[Vectors]) -> None:
        """`answers` are those of each process that is meant to learn the result."""
        combine = _TRUTHS[self.mode]
        steps = zip(*map(self.readings, range(parties)), strict=True)
        truth = [combine(column) for step in steps for column in zip(*step, strict=True)]
        for answer in answers or [[]]:
            found = [number for vector in answer for number in vector]
            if len(found) != len(truth) or not all(
                abs(a - b) < TOLERANCE for a, b in zip(found, truth, strict=True)
            ):
                raise Failure(f"a wrong result for the {self.title}")


JOBS = {
    "mean": Job("mean of one number"),
    "vector": Job("mean of 1,000 numbers", length=1000),
    "step": Job("further step on live links", further_steps=50),
    "max": Job("maximum", mode="max"),
    "median": Job("median", mode="median"),
}


def neighbours_among(parties: int) -> int:
    return min(NEIGHBOURS, parties - 1)
