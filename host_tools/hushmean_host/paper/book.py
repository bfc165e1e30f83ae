"""Every experiment in turn, written as one page with its figures and data."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from hushmean import __version__

from ..pages import plotting
from ..pages.html import write_page
from ..pages.spreadsheets import write_csv
from . import (
    audit,
    brackets,
    exact,
    guessing,
    injection,
    leaks,
    noise,
    rate,
    ring,
    sockets,
    subtraction,
    theorems,
)
from .section import Claim, Effort

EXPERIMENTS = (
    ring.four_modes,
    ring.ciphertexts,
    sockets.six_nodes,
    rate.rate,
    theorems.same_view,
    theorems.lone_neighbour,
    noise.wiretap,
    noise.differential_privacy,
    injection.injection,
    leaks.leaks,
    guessing.guessing,
    brackets.brackets,
    brackets.steady_brackets,
    exact.guessing_exact,
    subtraction.subtraction,
    audit.audit,
    audit.error,
)


def write_book(out: Path, effort: Effort, say: Callable[[str], None]) -> list[Claim]:
    subtraction.rows_of(effort.series, effort.seed)  # so that a bad file is refused at once
    shown = []
    for folder in ("figures", "data"):
        (out / folder).mkdir(parents=True, exist_ok=True)
    with plotting.house_style():
        for number, experiment in enumerate(EXPERIMENTS, 1):
            section = experiment(effort)
            section.figure.savefig(out / "figures" / f"{section.slug}.pdf")
            picture = plotting.Picture(section.figure)
            (out / "figures" / f"{section.slug}.svg").write_bytes(picture.svg)
            write_csv(out / "data" / f"{section.slug}.csv", section.columns, section.rows)
            shown.append((section, picture))
            say(f"{number}/{len(EXPERIMENTS)} {section.title}")

    claims = [(section.slug, claim) for section, _ in shown for claim in section.claims]
    rows = [(slug, claim.what, claim.paper, claim.ours, claim.holds) for slug, claim in claims]
    write_csv(out / "data" / "claims.csv", ("section", "what", "paper", "ours", "holds"), rows)
    write_page(
        out / "index.html", "reproduce.html", sections=shown, effort=effort, version=__version__
    )
    return [claim for _, claim in claims]
