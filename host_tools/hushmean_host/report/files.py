"""Every file that `report` leaves in a run's directory."""

from __future__ import annotations

import json

from ..lab.run_files import Run
from ..pages.spreadsheets import write_csv
from .digest import Digest
from .page import write_report
from .results import write_results
from .summary import Summary, summary_of, tables


def write_files(run: Run) -> tuple[Summary, int]:
    """Returns the summary, and how many of the results are partial."""
    with Digest(run) as digest:
        summary = summary_of(digest)
        write_results(digest, run.directory / "results.csv")
        write_report(digest, summary, run.directory / "report.html")
        partial = sum(bool(epoch.answer and epoch.answer.partial) for epoch in digest.epochs())
    (run.directory / "report.json").write_text(json.dumps(summary, indent=1))
    for title, header, rows, _ in tables(summary):
        write_csv(run.directory / f"{title.lower()}.csv", header, rows)
    return summary, partial
