"""What an experiment takes and gives."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure


@dataclass(frozen=True)
class Effort:
    seed: int
    quick: bool
    series: Path | None = None  # readings for the subtraction attack

    def trials(self, full: int) -> int:
        return max(full // 10, 3) if self.quick else full


@dataclass(frozen=True)
class Claim:
    what: str
    paper: str  # empty where the paper says nothing
    ours: str
    holds: bool | None  # None where the two differ, or cannot be compared, for a stated reason


@dataclass
class Section:
    slug: str
    title: str
    text: list[str]
    claims: list[Claim]
    figure: Figure
    columns: Sequence[str]
    rows: Sequence[Sequence[object]]
