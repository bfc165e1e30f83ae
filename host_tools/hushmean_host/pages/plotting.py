"""Plots in one style, and as images that a page can embed."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's palette, which survives colour blindness and grey print.
BLUE, ORANGE, RED, GREY = "#0072b2", "#e69f00", "#d55e00", "#555555"
COLOURS = (BLUE, ORANGE, "#009e73", RED, "#cc79a7", "#56b4e9")

_FLATTENS = 30  # times the median
_NARROW = 4.0  # inches, which a phone shows at about their size

_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": mpl.cycler(color=COLOURS),  # type: ignore[attr-defined]
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "font.size": 9,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "lines.linewidth": 1.3,
    "pdf.fonttype": 42,
    "svg.hashsalt": "hushmean",
}


@contextmanager
def house_style(live_text: bool = False) -> Iterator[None]:
    """With `live_text` the browser draws the words, so names in any script show."""
    style = {**_STYLE, "svg.fonttype": "none" if live_text else "path"}
    with mpl.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def panels(count: int = 1, width: float = 7.2, height: float = 2.8) -> tuple[Figure, list[Axes]]:
    figure = Figure((width, height), layout="constrained")
    return figure, list(figure.subplots(1, count, squeeze=False)[0])


def plain(text: str) -> str:
    """Keep matplotlib from reading a user's text as mathematics."""
    return text.replace("$", r"\$")


def svg(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    return buffer.getvalue()


class Picture:
    """A figure as a page shows it: as drawn, and with its panels stacked for a narrow screen."""

    def __init__(self, figure: Figure) -> None:
        self.svg = svg(figure)
        self.wide = _embedded(self.svg)
        _stack(figure)
        self.narrow = _embedded(svg(figure))


def _embedded(image: bytes) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(image).decode()


def _stack(figure: Figure) -> None:
    count, height = len(figure.axes), figure.get_figheight()
    grid = figure.add_gridspec(count, 1, hspace=0.12)
    for row, axes in enumerate(figure.axes):
        axes.set_subplotspec(grid[row])
    if count > 1:
        height = count * min(height, 2.4)
    elif figure.axes[0].get_aspect() != "auto":
        height = min(height, _NARROW)
    figure.set_size_inches(_NARROW, height)


def from_zero(axes: Axes, values: Any) -> None:
    """A linear scale from zero, unless a few of the values would flatten all the rest."""
    known = np.asarray(values, float)[np.asarray(values, float) > 0]
    if len(known) and known.max() > _FLATTENS * np.median(known):
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:,g}")
    else:
        axes.set_ylim(0, 1.08 * known.max() if len(known) else 1)
