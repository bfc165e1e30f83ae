"""Convergence, latency and packet sizes."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from ..pages import plotting
from .digest import Digest, Trace
from .interactions import UNCOUNTED, latency_us
from .samples import Rows

MOST_DRAWN = 20_000  # interactions

_NAMED = 12  # more nodes than this are drawn without a legend


def states(trace: Trace, tolerance: float) -> Figure:
    figure, (axes,) = plotting.panels()
    final = float(np.median([points[-1][1] for points in trace.values()]))
    for _, points in sorted(trace.items()):
        axes.semilogy([at for at, _ in points], [abs(x - final) or np.nan for _, x in points])
    axes.axhline(tolerance, color=plotting.GREY, ls=":", lw=1)
    axes.set(xlabel="round", ylabel="distance from the final state")
    _legend(axes, sorted(trace))
    return figure


def rounds(digest: Digest) -> Figure:
    figure, (axes,) = plotting.panels()
    latest = digest.latest if digest.epoch_count > 1 else None

    def in_latest(rows: Rows) -> Any:
        assert latest
        since_ms = 1000 * (latest.time - (latest.seconds or latest.time)) - 1
        return (rows["epoch"] == latest.number) & (rows["time_ms"] >= since_ms)

    rows = digest.interactions.draw(MOST_DRAWN, latest and in_latest)
    start_ms = rows["time_ms"].min() if latest and len(rows) else 0
    samples = _by_node(rows, list(digest.health))
    for own in samples.values():
        axes.plot((own["time_ms"] - start_ms) / 1000, own["round"] + 1, drawstyle="steps-post")
    axes.set(xlabel=f"seconds into epoch {latest.number}" if latest else "seconds", ylabel="round")
    axes.locator_params(axis="y", integer=True)
    _legend(axes, list(samples))
    return figure


def latency(rows: Rows, names: list[str], exact: bool) -> Figure:
    figure, (spread, course) = plotting.panels(2)
    samples = _by_node(rows, names)
    few = len(samples) <= _NAMED
    if few:
        spread.boxplot(
            [latency_us(own) / 1000 for own in samples.values()],
            whis=(5, 95),
            medianprops={"color": plotting.BLUE, "lw": 1.5},
            flierprops={"marker": ".", "markersize": 2, "markeredgecolor": plotting.GREY},
        )
        named = [plotting.plain(name) for name in samples]
        tilt = 45 if sum(map(len, named)) > 30 else 0
        spread.set_xticks(range(1, len(named) + 1), named, rotation=tilt)
    else:
        ranked = [np.percentile(latency_us(own) / 1000, (50, 5, 95)) for own in samples.values()]
        median, low, high = np.array(sorted(map(tuple, ranked))).T
        spread.vlines(range(len(median)), low, high, plotting.GREY, lw=0.5)
        spread.plot(median, ".", ms=3)
        spread.set(xlabel="nodes, quickest first", xticks=[])
    spread.set(title="By node (whiskers: 5th and 95th percentile)")
    counted = rows[rows["link"] != UNCOUNTED]
    if exact:
        _by_direction(course, counted, latency_us(counted) / 1000)
    else:
        _dots(course, counted["round"], latency_us(counted) / 1000, label="latency")
        _dots(course, counted["round"], counted["compute"] / 1000, label="compute")
        course.set(xlabel="round")
        course.locator_params(axis="x", integer=True)
    course.set(title="At the sender" if exact else "At the lead, by round")
    for axes in (spread, course):
        _log_milliseconds(axes)
    _key_above(course)
    return figure


def sizes(rows: Rows, exact: bool) -> Figure:
    figure, (spread, course) = plotting.panels(2)
    counted, noun = rows[rows["link"] != UNCOUNTED], "message" if exact else "exchange"
    sent = counted["sent" if exact else "bytes"]
    spread.hist(counted["largest"], bins=40, range=(0, 1.05 * counted["largest"].max(initial=1)))
    spread.set(title=f"Largest packet of each {noun}", xlabel="bytes", ylabel=f"{noun}s")
    spread.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    if exact:
        _by_direction(course, counted, sent)
    else:
        _dots(course, counted["round"], sent)
        course.set(xlabel="round")
        course.locator_params(axis="x", integer=True)
    course.set(title=f"{'Sent' if exact else 'Both directions'}, retries included", ylabel="bytes")
    plotting.from_zero(course, sent)
    if exact:
        _key_above(course)
    return figure


def _by_node(rows: Rows, names: list[str]) -> dict[str, Rows]:
    return {names[number]: rows[rows["node"] == number] for number in np.unique(rows["node"])}


def _dots(axes: Axes, x: Any, y: Any, **look: Any) -> None:
    size = 6 if len(x) > 100 else 16
    axes.scatter(x, y, s=size, linewidths=0, alpha=0.7, rasterized=len(x) > 2000, **look)


def _by_direction(axes: Axes, rows: Rows, values: Any) -> None:
    for down, label in enumerate(("up", "down")):
        own = rows["down"] == down
        _dots(axes, rows["time_ms"][own] / 1000, values[own], label=label)
    axes.set(xlabel="seconds into the run")
    axes.xaxis.set_major_locator(MaxNLocator(5))


def _key_above(axes: Axes) -> None:
    """In room of its own, where it cannot be taken for data."""
    scale = axes.yaxis.get_transform()
    low, high = scale.transform(axes.get_ylim())
    axes.set_ylim(top=scale.inverted().transform([high + 0.15 * (high - low)])[0])
    axes.legend(loc="upper right", ncols=2, markerscale=1.5, frameon=True, borderaxespad=0)


def _legend(axes: Axes, names: list[str]) -> None:
    if 0 < len(names) <= _NAMED:
        labels = [" " + plotting.plain(name) for name in names]  # a leading _ would hide one
        axes.legend(axes.lines[: len(names)], labels, ncols=1 + len(names) // 7)


def _log_milliseconds(axes: Axes) -> None:
    axes.set(yscale="log", ylabel="milliseconds")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    low, high = axes.get_ylim()
    axes.yaxis.set_minor_formatter(
        NullFormatter() if high > 10 * low else FuncFormatter(lambda value, _: f"{value:.3g}")
    )
