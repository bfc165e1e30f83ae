"""report.html"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from hushmean.paillier import SECURE_BITS
from hushmean.settings.given import DEFAULTS

from ..events.epochs import Answer, brief
from ..messages import numbers
from ..pages import plotting
from ..pages.html import write_page
from . import drawings, history, plots
from .digest import Digest
from .simulation import read_truth
from .summary import Summary, tables, warnings_of


def write_report(digest: Digest, summary: Summary, path: Path) -> None:
    run = digest.run
    settings = {**DEFAULTS, **run.description["settings"]}
    exact = settings.get("method") == "exact"
    warnings = warnings_of(summary)
    if unanswered := digest.unanswered:
        warnings.append(f"no node has a result for {unanswered:,} of the epochs")
    if settings["key_bits"] < SECURE_BITS and not exact:
        warnings.append(f"{settings['key_bits']}-bit keys are insecure")
    with plotting.house_style(live_text=True):
        figures = [
            (title, caption, plotting.Picture(figure))
            for title, caption, figure in _figures(digest, summary, settings, exact)
        ]
    headlines = _headlines(summary, digest.latest and digest.latest.answer, settings["mode"], exact)
    method = "exact method"
    if not exact:
        method = "{profile} profile, {key_bits}-bit Paillier, {encrypt}".format_map(settings)
    write_page(
        path,
        "report.html",
        name=run.directory.resolve().name,
        about=f"{len(run.description['nodes'])} nodes, {method}. Figures are from: "
        f"{', '.join(summary['platforms']) or 'no node'}.",
        headlines=[(label, value) for label, value in headlines if value],
        warnings=[warning[0].upper() + warning[1:] + "." for warning in warnings],
        figures=figures,
        tables=[
            (title, header, [[_cell(cell) for cell in row] for row in rows], text)
            for title, header, rows, text in tables(summary)
        ],
    )


def _headlines(
    summary: Summary, latest: Answer | None, mode: str, exact: bool
) -> list[tuple[str, object]]:
    results = sorted({brief(result, summary["length"]) for result in summary["results"].values()})
    if lasting := summary["epochs"] > 1:
        results = [str(latest)]
    return [
        ("latest " * lasting + mode, "; ".join(results[:3]) or "none"),
        ("its epoch began", summary["epoch_time"] and numbers.utc(summary["epoch_time"])),
        ("readings", summary["count"]),
        ("epochs", lasting and f"{summary['epochs']:,}"),
        ("rounds" + " at most" * lasting, not exact and summary["rounds"]),
        ("interactions", f"{summary['interactions']:,}"),
        ("median latency", f"{summary['latency_ms']['p50'] or 0:,.1f} ms"),
        ("largest packet", f"{summary['packet_bytes']['max'] or 0} B"),
    ]


def _figures(
    digest: Digest, summary: Summary, settings: dict[str, Any], exact: bool
) -> Iterator[tuple[str, str, Figure]]:
    run, answer = digest.run, digest.latest and digest.latest.answer
    if comparisons := read_truth(run):
        yield history.against_truth(comparisons)
    if answer and digest.epoch_count > 1:
        yield from history.by_epoch(digest)
    if answer and answer.length:
        held = (own for own in summary["results"].values() if answer.begins(own))
        yield history.by_element(max(held, key=len, default=answer.values), answer.length, settings)

    leads = set() if exact else {(link["lead"], link["peer"]) for link in summary["links"]}
    caption = "Who is linked to whom." if exact else "Each arrow leaves the edge's lead."
    if run.relays:
        caption += " A relayed edge passes through a neighbour, which cannot read it."
    yield "Network", caption, drawings.network(run, leads)
    if summary["tree"]:
        caption = "The last one built. Masked sums go up to the root, and the result comes down."
        yield "Tree", caption, drawings.tree(run, summary["tree"])
    if not summary["interactions"]:
        return

    if digest.trace:
        caption = "Each node's state in the last attempt. The dotted line is the tolerance."
        yield "Convergence", caption, plots.states(digest.trace, float(settings["tolerance"]))
    elif not exact:
        caption = "States are private, so this shows rounds. Set trace = true to plot them."
        yield "Convergence", caption, plots.rounds(digest)
    rows = digest.interactions.draw(plots.MOST_DRAWN)
    note = ""
    if sum(node["interactions"] for node in summary["nodes"].values()) > len(rows):
        note = f" Drawn from {len(rows):,} records chosen at random; the tables use all."
    caption = "A node's own work plus its wait for the answer."
    if exact:
        caption += " A sum going up is answered by the result, and that by an acknowledgement."
    yield "Latency", caption + note, plots.latency(rows, list(digest.health), exact)
    caption = f"A link's first record also counts its {'roll call' if exact else 'public key'}."
    yield "Packet size", caption + note, plots.sizes(rows, exact)


def _cell(value: object) -> object:
    return numbers.figure(value) if isinstance(value, float) else value
