"""The flag with which `simulate` and `init` add relayed edges."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from ..graph.mending import mend
from ..inputs.sheets import Sheets
from ..terminal.display import err


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--mend",
        action="store_true",
        help="add edges through common neighbours, so that no node is exposed; needs no new wire",
    )


def apply(arguments: Namespace, sheets: Sheets) -> None:
    """Comes before the settings, which follow from the graph."""
    if arguments.mend:
        sheets.network = mend(sheets.network)
        count = len(sheets.network.relays)
        err.print(f"--mend added {count} relayed edge{'s' * (count != 1)}")
