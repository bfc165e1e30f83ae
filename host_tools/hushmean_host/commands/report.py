"""hushmean report"""

from __future__ import annotations

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path

from . import display, flags


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "directory", type=Path, metavar="RUN_DIR", help="a run, or a fleet for its latest run"
    )
    flags.add_json(parser)


def main(arguments: Namespace) -> int:
    # Here, so that --help loads neither numpy nor matplotlib.
    from ..lab.run_files import read_run
    from ..pages.sheets import write_csv
    from ..report.digest import Digest
    from ..report.page import write_report
    from ..report.results import write_results
    from ..report.summary import summary_of, tables, warnings_of

    run = read_run(arguments.directory)
    with Digest(run) as digest:
        summary = summary_of(digest)
        write_results(digest, run.directory / "results.csv")
        write_report(digest, summary, run.directory / "report.html")
        partial = sum(bool(epoch.answer and epoch.answer.partial) for epoch in digest.epochs())
    (run.directory / "report.json").write_text(json.dumps(summary, indent=1))
    for title, header, rows, text in tables(summary):
        write_csv(run.directory / f"{title.lower()}.csv", header, rows)
        if not arguments.json:
            shown = display.table([name.replace(" ", "\n") for name in header], rows, text)
            display.print_whole(shown)
    if arguments.json:
        display.print_json(summary)
    elif summary["interactions"]:
        latency = summary["latency_ms"]
        display.out.print(
            f"{summary['interactions']} interactions ({', '.join(summary['platforms'])}): median "
            f"{latency['p50']:.1f} ms, 99th percentile {latency['p99']:.1f} ms, largest packet "
            f"{summary['packet_bytes']['max']} bytes"
        )
    for warning in warnings_of(summary):
        display.warn(warning)
    if partial > summary["partial"]:
        display.warn(
            f"{partial} of {summary['epochs']} results are partial; results.csv says which"
        )
    display.err.print(f"wrote {run.directory / 'report.html'}, with CSV and JSON beside it")
    return 0
