"""hushmean report"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..flags.common import add_json
from ..terminal import display


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "directory", type=Path, metavar="RUN_DIR", help="a run, or a fleet for its latest run"
    )
    add_json(parser)


def main(arguments: Namespace) -> int:
    # Here, so that --help loads neither numpy nor matplotlib.
    from ..lab.run_files import read_run
    from ..report.files import write_files
    from ..report.summary import tables, warnings_of

    run = read_run(arguments.directory)
    summary, partial = write_files(run)
    for _, header, rows, text in () if arguments.json else tables(summary):
        display.print_whole(display.table([name.replace(" ", "\n") for name in header], rows, text))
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
