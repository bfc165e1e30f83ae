"""What commands show. Results go to standard output; progress and warnings to standard error."""

from __future__ import annotations

import json
import time
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any

from rich import box
from rich.console import Console
from rich.live import Live
from rich.table import Table

from hushmean.paillier import SECURE_BITS
from hushmean.settings import Settings

from ..outcome import Outcome
from ..wording import figure

# Users' names are text: no markup, emoji codes or highlighting.
out = Console(markup=False, emoji=False, highlight=False, soft_wrap=True)
err = Console(markup=False, emoji=False, highlight=False, soft_wrap=True, stderr=True)
if not out.is_terminal:
    out.width = 200  # a file or a pipe has no edge to fold at

_ROWS = 20
_NOUNS = {"average": "average", "weighted": "weighted average", "max": "maximum", "min": "minimum"}


def warn(message: str) -> None:
    err.print(f"warning: {message}", style="yellow")


def listed(names: Iterable[str], most: int = 8) -> str:
    names = list(names)
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def print_json(document: Mapping[str, Any]) -> None:
    print(json.dumps(document))


def table(header: Sequence[str], rows: Iterable[Sequence[object]], text: int = 1) -> Table:
    """The first `text` columns are aligned left, and the rest right."""
    built = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 1, 0, 0))
    for index, title in enumerate(header):
        built.add_column(title, justify="left" if index < text else "right", overflow="fold")
    for row in rows:
        built.add_row(*(_cell(cell) for cell in row))
    return built


def print_whole(shown: Table) -> None:
    """Run past the terminal's edge rather than fold a number."""
    shown.width = out.measure(shown, options=out.options.update_width(1000)).maximum
    out.print(shown, "", crop=False)


def _cell(value: object) -> str:
    if value is None:
        return "-"
    return figure(value) if isinstance(value, float) else str(value)


def cautions(settings: Settings, exposed: list[str]) -> list[str]:
    found = []
    if settings.key_bits < SECURE_BITS:
        found.append(f"{settings.key_bits}-bit keys are insecure; use {SECURE_BITS} for real data")
    if not settings.hardened:
        found.append("the paper profile leaks values to neighbours; it is for comparison only")
    if not settings.averaging:
        found.append(
            "max and min are not masked: neighbours learn whose value is higher and a range for it"
            + ("" if settings.every_round else ", and with first-round often the exact value")
        )
    if exposed:
        found.append(
            f"exposed, because a node's only neighbour learns its value: {listed(exposed)}"
        )
    if settings.trace:
        found.append("tracing is on, so the logs hold the nodes' states")
    return found


def caution(settings: Settings, exposed: list[str]) -> None:
    for message in cautions(settings, exposed):
        warn(message)


class Progress(Live):
    """A live table on a terminal, and a line every few seconds elsewhere."""

    def __init__(self) -> None:
        super().__init__(console=err, auto_refresh=False, transient=True)
        self._summary = ""
        self._shown_at = time.monotonic()

    def show(self, outcome: Outcome, missed: Mapping[str, int] | None = None) -> None:
        if time.monotonic() - self._shown_at < (0.2 if err.is_terminal else 5):
            return
        self._shown_at = time.monotonic()
        summary = (
            f"round {outcome.rounds}, {outcome.exchanges} exchanges, "
            f"{len(outcome.results)} of {len(outcome.nodes)} nodes have a result"
        )
        if not err.is_terminal:
            if summary != self._summary:
                err.print(summary)
            self._summary = summary
            return
        gaps = Counter(missed)
        header = ("node", "state", "links", "epoch", "round", "ms", "heap", "missed", "result")
        rows = [
            (
                name,
                n.state,
                len(n.sessions),
                n.epoch,
                n.round,
                n.latency_ms,
                n.heap,
                gaps[name],
                n.result,
            )
            for name, n in list(outcome.nodes.items())[:_ROWS]
        ]
        shown = table(header, rows, text=2)
        shown.caption = summary
        self.update(shown, refresh=True)


def conclude(
    outcome: Outcome, settings: Settings, exposed: list[str], as_json: bool, **more: str
) -> int:
    """Print how a run ended, and return its exit status."""
    results = outcome.results
    if as_json:
        print_json({**outcome.as_json(exposed), **more})
    elif results:
        for value in sorted(set(results.values()), key=Decimal):
            holders = [name for name in results if results[name] == value]
            everyone = len(holders) == len(outcome.nodes)
            where = f"all {len(holders)} nodes" if everyone else listed(holders)
            out.print(f"{_NOUNS[settings.mode]}: {value} at {where}", style="bold")
        out.print(f"{outcome.rounds} rounds, {outcome.exchanges} exchanges")
    if outcome.partial:
        warn("the result is partial: a neighbour was absent, so it may lack some node's value")
    if not outcome.converged:
        stuck = (f"{n} ({s.state})" for n, s in outcome.nodes.items() if s.result is None)
        err.print(f"hushmean: no result at {listed(stuck, 5) or 'one common epoch'}")
    return 0 if outcome.converged else 1


def remark(name: str, event: Mapping[str, Any]) -> None:
    """Say at once what a user would otherwise have to find in the logs."""
    kind = event["event"]
    if kind == "session-down":
        warn(f"node {name} lost {event['peer']} ({event['reason']})")
    elif kind == "bad-reading":
        warn(f"node {name}: {event['reason']}")
    elif kind in ("paused", "port-lost", "port-found", "reset", "overflow", "key-retired"):
        warn(f"node {name}: {kind}" + (f" ({event['reason']})" if "reason" in event else ""))
