"""How a simulation over time ended."""

from __future__ import annotations

import statistics
from collections.abc import Iterator

from ..events.epochs import brief
from ..messages.numbers import figure
from ..sim.periods import Period, Periods
from ..sim.world import SECOND
from .display import err, listed, out, print_json, table

_ROWS = 100
_HOUR = 3600 * SECOND


def conclude_periods(run: Periods, exposed: list[str], as_json: bool, **more: object) -> int:
    """Print it, and return the exit status, which is 0 if any period has a result."""
    answered = [period for period in run.periods if period.result is not None]
    if as_json:
        print_json({
            **run.outcome.as_json(exposed),
            "converged": len(answered) == len(run.periods),
            "partial": any(period.partial for period in answered),
            "seconds": len(run.periods) * run.world.settings.period / SECOND,
            "bytes": sum(period.bytes for period in run.periods),
            "epochs": [period.as_json() for period in run.periods],
            **more,
        })  # fmt: skip
    else:
        header = ("period", "result", "missing", "readings", "seconds", "bytes")
        out.print(table(header, _rows(run), 3))
        if len(run.periods) > _ROWS:
            out.print(f"and {len(run.periods) - _ROWS:,} more; --json lists all")
        out.print(
            f"\n{len(answered):,} of {len(run.periods):,} periods have a result", style="bold"
        )
        out.print(*(_quality(run, answered) if answered else ()), _traffic(run), sep="\n")
    if not answered:
        err.print("hushmean: no period has a result")
    return 0 if answered else 1


def _rows(run: Periods) -> Iterator[tuple[object, ...]]:
    for index, period in enumerate(run.periods[:_ROWS]):
        fields, members = period.as_json(), set(period.members)
        missing = listed((name for name in run.world.devices if name not in members), 3)
        shown = (brief(period.result), missing) if period.result else (None, None)
        yield index, *shown, fields["count"], fields["seconds"], period.bytes


def _quality(run: Periods, answered: list[Period]) -> Iterator[str]:
    times = sorted((period.took or 0) / SECOND for period in answered)
    median, longest = figure(statistics.median(times)), figure(times[-1])
    yield f"one takes {median} s at the median, and {longest} s at most"
    steady = sum(len(run.world.devices) - len(period.down) for period in answered)
    held = sum(len(set(period.members) - period.down) for period in answered)
    if steady:
        share = 10_000 * held // steady / 100  # never rounded up to all
        yield f"results hold {share:g}% of the nodes that were up throughout their period"
    if unserved := sum(period.unserved for period in answered):
        yield f"{unserved:,} times, a node that stayed up was in a result that never reached it"
    spread = max(period.spread for period in answered) / SECOND
    yield f"the readings in one result were taken at most {figure(spread)} s apart"


def _traffic(run: Periods) -> str:
    hours = len(run.world.devices) * len(run.periods) * run.world.settings.period / _HOUR
    datagrams = sum(period.datagrams for period in run.periods) / hours
    size = sum(period.bytes for period in run.periods) / hours
    return f"a node sends {datagrams:,.0f} datagrams and {size:,.0f} bytes an hour"
