"""How a run stands, while it goes on."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Callable, Mapping
from itertools import islice
from typing import TYPE_CHECKING

from rich.console import Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from ..events.epochs import brief
from ..events.outcome import Outcome
from .display import err, table

if TYPE_CHECKING:
    from .monitor import Monitor

ROWS = 20


class Progress(Live):
    """A live table on a terminal, and a line every few seconds elsewhere."""

    def __init__(self) -> None:
        super().__init__(console=err, auto_refresh=False, transient=True)
        self._summary = ""
        self._shown_at = time.monotonic()

    def show(self, outcome: Outcome, missed: Mapping[str, int] | None = None) -> None:
        if self._is_due():
            summary = (
                f"round {outcome.rounds}, {outcome.exchanges} exchanges, "
                f"{len(outcome.results)} of {len(outcome.nodes)} nodes have a result"
            )
            self._put(summary, lambda: _standings(outcome, Counter(missed)))

    def watch(self, monitor: Monitor) -> None:
        if self._is_due():
            self._put(monitor.summary(), lambda: monitor.table(ROWS))

    def tell(self, outcome: Outcome, summary: str) -> None:
        if self._is_due():
            self._put(summary, lambda: _standings(outcome, Counter()))

    def _is_due(self) -> bool:
        return time.monotonic() - self._shown_at >= (0.2 if err.is_terminal else 5)

    def _put(self, summary: str, details: Callable[[], Table]) -> None:
        if err.is_terminal:
            self.update(
                Group(details(), Text(summary, "bold", overflow="fold", no_wrap=False)),
                refresh=True,
            )
        elif summary != self._summary:
            err.print(summary)
        self._summary, self._shown_at = summary, time.monotonic()


def _standings(outcome: Outcome, missed: Counter[str]) -> Table:
    header = ("node", "state", "links", "epoch", "round", "ms", "heap", "missed", "result")
    rows = [
        (
            name, n.state, len(n.sessions), n.epoch, n.round, n.latency_ms, n.heap, missed[name],
            n.result and brief(n.result),
        )
        for name, n in islice(outcome.nodes.items(), ROWS)
    ]  # fmt: skip
    return table(header, rows, text=2)
