"""Results by epoch, and a vector by element."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from ..events.epochs import Answer, Epoch
from ..messages.numbers import unit_of, utc
from ..pages import plotting
from .digest import Digest
from .simulation import Comparison

Array = NDArray[np.float64]

_POINTS = 400  # more epochs than this are drawn in groups
_BARS = 100
_ELEMENTS = len(plotting.COLOURS)
_EPOCH, _COUNT, _HOLDERS, _SECONDS, _PARTIAL, _VALUES = range(6)  # a row's columns


def by_epoch(digest: Digest) -> list[tuple[str, str, Figure]]:
    size, shown = math.ceil(digest.epoch_count / _POINTS), min(digest.width, _ELEMENTS)
    low, mean, high = np.array(list(_groups(digest.epochs(), size, shown))).transpose(1, 0, 2)
    at, label = mean[:, _EPOCH], "epoch"
    if np.any(low[1:, _EPOCH] <= high[:-1, _EPOCH]):
        at, label = size * np.arange(len(at)) + (size + 1) / 2, "row of results.csv"
    elif digest.latest and (start := digest.latest.start):  # its number is no use to a reader
        period = start / max(digest.latest.number, 1)
        first = low[0, _EPOCH]
        at, label = _in_units((at - first) * period)
        label += f" after {utc(round(first * period))}"

    def plot(axes: Axes, column: int, **look: Any) -> None:
        (line,) = axes.plot(at, mean[:, column], marker="." if len(at) <= 80 else "", **look)
        if size > 1:
            band: dict[str, Any] = {"color": line.get_color(), "alpha": 0.25, "lw": 0}
            axes.fill_between(at, low[:, column], high[:, column], **band)
        axes.set(xlabel=label)
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))

    results, (values,) = plotting.panels()
    for index in range(shown):
        plot(values, _VALUES + index, label=f"[{index}]" if digest.width > 1 else None)
    if (partial := high[:, _PARTIAL] > 0).any():
        ticks: dict[str, Any] = {"transform": values.get_xaxis_transform(), "color": plotting.RED}
        values.plot(at[partial], np.full(partial.sum(), 0.02), "|", label="partial", **ticks)
    if values.get_legend_handles_labels()[0]:
        results.legend(loc="outside lower center", ncols=3)
    values.set(ylabel="result")
    values.ticklabel_format(axis="y", useOffset=False)

    health, (counts, times) = plotting.panels(2)
    plot(counts, _HOLDERS, label="nodes with the result")
    if not np.isnan(mean[:, _COUNT]).all():
        plot(counts, _COUNT, label="readings in it", ls="--")
    counts.set(title="Counts", ylim=(0, 1.1 * np.nanmax(high[:, [_COUNT, _HOLDERS]])))
    counts.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    counts.legend(loc="lower left")
    plot(times, _SECONDS)
    times.set(title="Time to a result", ylabel="seconds")
    plotting.from_zero(times, high[:, _SECONDS])

    caption = "What most nodes hold. results.csv has every epoch."
    if digest.width > shown:
        caption += f" These are the first {shown} elements."
    if size > 1:
        caption += f" A line is the mean of {size:,} epochs, and its band their extremes."
    timing = "Time runs from the first node's start on an epoch to the last node's result."
    return [("Results by epoch", caption, results), ("Counts and times by epoch", timing, health)]


def against_truth(comparisons: list[Comparison]) -> tuple[str, str, Figure]:
    width = min(len(comparisons[0].truth), _ELEMENTS)
    at, unit = _in_units(np.array([row.time for row in comparisons]))
    truths = np.array([row.truth[:width] for row in comparisons])
    results = np.array([(row.result or [np.nan] * width)[:width] for row in comparisons])
    figure, (values, errors) = plotting.panels(2)
    look: dict[str, Any] = {"rasterized": len(at) > 5000, "ms": 3}
    for index, colour in enumerate(plotting.COLOURS[:width]):
        values.plot(at, truths[:, index], color=colour, alpha=0.45, **look)
        values.plot(at, results[:, index], ".", color=colour, **look)
        errors.plot(at, results[:, index] - truths[:, index], ".", color=colour, **look)
    if (none := np.isnan(results[:, 0])).any():
        ticks: dict[str, Any] = {"transform": values.get_xaxis_transform(), "color": plotting.RED}
        values.plot(at[none], np.full(none.sum(), 0.02), "|", **ticks)
    errors.axhline(0, color=plotting.GREY, ls=":", lw=1)
    values.set(title="Truth and results", xlabel=unit)
    errors.set(title="Result minus truth", xlabel=unit)
    values.ticklabel_format(axis="y", useOffset=False)
    caption = "A line is the truth, from every node's reading, up or down. A dot is a result"
    caption += ", and a red tick a period with none." if none.any() else "."
    if len(comparisons[0].truth) > width:
        caption += f" These are the first {width} elements."
    return "Results against the truth", caption, figure


def by_element(
    values: Sequence[str], length: int, settings: dict[str, Any]
) -> tuple[str, str, Figure]:
    figure, (axes,) = plotting.panels(height=2.4)
    heights = [float(value) for value in values]
    caption = "The latest result."
    if len(heights) < length:
        caption += f" The logs hold the first {len(heights)} of its {length:,} elements."
    if settings["mode"] == "histogram":
        low, high = map(float, settings["range"])
        width = (high - low) / length
        _bars(axes, low, width, heights)
        axes.set(xlabel="reading", ylabel="nodes")
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
        return "Histogram", caption, figure
    _bars(axes, -0.5, 1, heights)
    axes.set(xlabel="element", ylabel="result")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return "Vector", caption, figure


def _in_units(seconds: Array) -> tuple[Array, str]:
    unit, size = unit_of(seconds.max() / 2)
    return seconds / size, unit


def _bars(axes: Axes, start: float, width: float, heights: list[float]) -> None:
    middles = start + width * (np.arange(len(heights)) + 0.5)
    if len(heights) <= _BARS:
        axes.bar(middles, heights, 0.9 * width)
    else:
        axes.plot(middles, heights, lw=0.6, rasterized=len(heights) > 5000)


def _groups(epochs: Iterable[Epoch], size: int, elements: int) -> Iterator[Array]:
    """The lowest, mean and highest of each column, for each `size` epochs. NaN is no value."""
    rows = (_row(epoch, elements) for epoch in epochs)
    while len(group := np.array(list(islice(rows, size)), float)):
        known = (~np.isnan(group)).sum(axis=0)
        mean = np.nansum(group, axis=0) / np.where(known, known, np.nan)
        yield np.array([np.fmin.reduce(group), mean, np.fmax.reduce(group)])


def _row(epoch: Epoch, elements: int) -> list[object]:
    values, _, count, partial = epoch.answer or Answer((), None, None, False)
    padded = (values + (None,) * elements)[:elements]
    return [epoch.number, count, epoch.holders, epoch.seconds, partial, *padded]
