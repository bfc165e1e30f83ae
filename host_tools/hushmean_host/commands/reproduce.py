"""hushmean reproduce"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..flags.common import bounded
from ..terminal import display


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    parser.add_argument("--quick", action="store_true", help="fewer trials and wider intervals")
    parser.add_argument("--seed", type=bounded(int, 0, 10**9), default=1, metavar="N")
    parser.add_argument(
        "--series",
        type=Path,
        metavar="FILE",
        help="a time series of loads, to attack by subtraction",
    )


def main(arguments: Namespace) -> int:
    # Here, so that --help loads neither scipy nor matplotlib.
    from ..paper.book import write_book
    from ..paper.section import Effort

    effort = Effort(arguments.seed, arguments.quick, arguments.series)
    claims = write_book(arguments.out, effort, display.err.print)
    failed = [claim for claim in claims if claim.holds is False]
    for claim in failed:
        display.err.print(f"hushmean: not as expected: {claim.what}: {claim.ours}")
    print(arguments.out / "index.html")
    return bool(failed)
