"""How a run ended."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise

from hushmean.numbers import fixed
from hushmean.settings import Settings

from ..events.epochs import brief
from ..events.outcome import Outcome
from ..messages.numbers import utc
from .display import err, listed, out, print_json, table, warn

_NOUNS = {"weighted": "weighted average", "max": "maximum", "min": "minimum"}
_MOST_SHOWN = 24  # elements or bins


def conclude(
    outcome: Outcome, settings: Settings, exposed: list[str], as_json: bool, **more: object
) -> int:
    """Print how a run ended, and return its exit status."""
    if as_json:
        print_json({**outcome.as_json(exposed), **more})
    elif outcome.results:
        _describe(outcome, settings)
    if outcome.partial:
        warn_partial(outcome.count)
    if not outcome.converged:
        stuck = (f"{n} ({s.state})" for n, s in outcome.nodes.items() if s.result is None)
        err.print(f"hushmean: no result at {listed(stuck, 5) or 'one common epoch'}")
    return 0 if outcome.converged else 1


def warn_partial(count: int | None, epoch: int | None = None, missing: Sequence[str] = ()) -> None:
    which = "the result" if epoch is None else f"the result of epoch {epoch}"
    if missing:
        held = f"it holds {count} readings, and " if count else ""
        warn(f"{which} is partial: {held}this node went on without {listed(missing)}")
    elif count:
        warn(f"{which} is partial: it holds {count} readings, and some node is not in it")
    else:
        warn(f"{which} is partial: a neighbour was absent, so it may lack some node's value")


def _describe(outcome: Outcome, settings: Settings) -> None:
    holders = defaultdict(list)
    for name, result in outcome.results.items():
        holders[tuple(result) if isinstance(result, list) else (result,)].append(name)
    for values in sorted(holders, key=lambda values: Decimal(values[0])):
        names = holders[values]
        where = f"all {len(names)} nodes" if len(names) == len(outcome.nodes) else listed(names)
        text = ", ".join(values)
        if settings.vector:
            text = f"[{text}]" if len(values) <= _MOST_SHOWN else brief(values)
        out.print(f"{_NOUNS.get(settings.mode, settings.mode)}: {text} at {where}", style="bold")
        if settings.mode == "histogram" and settings.bins <= _MOST_SHOWN:
            rows = [(*ends, count) for ends, count in zip(_bins(settings), values, strict=True)]
            out.print(table(("from", "to", "nodes"), rows, 0))
    if time := max(node.time or 0 for node in outcome.nodes.values()):
        out.print(f"for the epoch that began at {utc(time)}")
    if settings.exact:
        out.print(f"{outcome.count} readings, {outcome.exchanges} messages up and down the tree")
    else:
        out.print(f"{outcome.rounds} rounds, {outcome.exchanges} exchanges")


def _bins(settings: Settings) -> list[tuple[str, str]]:
    width, bins = settings.high - settings.low, settings.bins
    ends = (settings.low + width * at // bins for at in range(bins + 1))
    return list(pairwise(fixed.shortest(end, settings.decimals) for end in ends))
