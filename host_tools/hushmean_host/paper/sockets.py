"""Section VIII-C: six nodes over real sockets."""

from __future__ import annotations

import tempfile
from pathlib import Path

from matplotlib.axes import Axes

from ..fleet.create import create_fleet
from ..graph.network import PAPER_VALUES, ring
from ..lab.collector import Collector
from ..lab.run_files import read_run
from ..lab.workbench import Workbench
from ..messages.errors import Failure
from ..pages import plotting
from ..report.digest import Digest, Trace
from ..report.summary import Summary, summary_of
from .ring import steps_to_the_eye
from .section import Claim, Effort, Section
from .variants import as_plotted

SIX = ring(PAPER_VALUES)
_TIMEOUT = 240


def _run(profile: str, key_bits: int) -> tuple[Summary, Trace]:
    with tempfile.TemporaryDirectory() as scratch:
        settings = SIX.settings(profile=profile, key_bits=key_bits, trace=True)
        fleet = create_fleet(Path(scratch) / "fleet", SIX, settings)
        with (
            Workbench(fleet, fleet.select()) as bench,
            Collector(bench, Path(scratch)) as collector,
        ):
            collector.start()
            if not collector.wait(lambda: collector.outcome.converged, _TIMEOUT):
                raise Failure("the six processes did not agree in time")
        with Digest(read_run(collector.directory)) as digest:
            return summary_of(digest), digest.trace


def _plot(axes: Axes, states: Trace, title: str) -> list[list[object]]:
    for name, points in sorted(states.items()):
        axes.plot(*zip(*points, strict=True), label=f"{name}: {SIX.values[name]}")
    axes.set_yscale("symlog", linthresh=1000, linscale=3)
    axes.set_yticks([-1e9, -1e6, -1e3, 0, 1e3, 1e6, 1e9])
    axes.set(title=title, xlabel="round", ylim=(-1e11, 1e11))
    mean = float(SIX.answer("average"))
    axes.annotate(
        f"{mean:.3f}", (1, mean), (0, -11), axes.get_yaxis_transform(), "offset points", ha="right"
    )
    return [[title, name, *point] for name, points in sorted(states.items()) for point in points]


def six_nodes(effort: Effort) -> Section:
    printed, hardened = _run("paper", 512), _run("hardened", 2048)
    figure, (left, right) = plotting.panels(2, height=3)
    rows = _plot(left, printed[1], "paper profile, 512-bit keys")
    rows += _plot(right, hardened[1], "hardened profile, 2048-bit keys")
    left.set(ylabel="state")
    right.legend(ncols=2, loc="lower right")

    claims = []
    for name, (summary, _), stated in (
        ("paper, 512 bits", printed, ("580.67", "7.8 ms", "144 bytes, four per exchange")),
        ("hardened, 2048 bits", hardened, ("580.67", "", "")),
    ):
        results = ", ".join(sorted(set(summary["results"].values())))
        latency, compute, packet, exchange = (
            summary[figure]["p50"]
            for figure in ("latency_ms", "compute_ms", "packet_bytes", "exchange_bytes")
        )
        timing = f"{latency:.1f} ms, of which the lead computes for {compute:.2f}"
        size = f"{packet} bytes; {exchange} per exchange"
        claims += [
            Claim(f"{name}: result", stated[0], results, results == "580.667"),
            Claim(f"{name}: median latency", stated[1], timing, None),
            Claim(f"{name}: packet", stated[2], size, None),
        ]
    seeds = range(effort.seed, effort.seed + effort.trials(100))
    steps = steps_to_the_eye(SIX, "average", as_plotted, seeds)
    claims.append(Claim("steps, with a narrow round 0", "about 13", str(steps), None))
    text = [
        "Six CPython processes on this machine, over loopback UDP, in a ring from n1 to n6. "
        "The paper does not state its topology, and a denser one takes fewer steps.",
        "Our latency is native, not a Pi's, and includes waiting for a neighbour that "
        "shares the processor. A paper-profile packet is larger than the paper's because it "
        "carries section V-B's signature (64 bytes) and the link's seal; 144 bytes has room for "
        "neither.",
    ]
    columns = ("run", "node", "round", "state")
    return Section("sockets", "Six nodes over sockets", text, claims, figure, columns, rows)
