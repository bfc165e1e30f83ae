"""The flags with which `simulate` and `init` add relayed edges, and part the fleet into groups."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from ..graph.groups import grouped, linked_in_groups
from ..graph.mending import mend
from ..graph.network import MAX_NODES, Network
from ..inputs.sheets import Sheets
from ..messages.errors import InputError
from ..terminal.display import err
from .common import bounded


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--mend",
        action="store_true",
        help="add edges through common neighbours, so that no node is exposed; needs no new wire",
    )
    parser.add_argument(
        "--groups",
        type=bounded(int, 2, MAX_NODES),
        metavar="K",
        help="groups of at least K count whole or not at all, so results show only their sums",
    )


def apply(arguments: Namespace, sheets: Sheets) -> None:
    """Comes before the settings, which follow from the graph."""
    if arguments.groups:
        sheets.network = _grouped(arguments, sheets.network)
    if arguments.mend:
        sheets.network = mend(sheets.network)
        count = len(sheets.network.relays)
        err.print(f"--mend added {count} relayed edge{'s' * (count != 1)}")


def _grouped(arguments: Namespace, network: Network) -> Network:
    least = arguments.groups
    if least > len(network.values):
        raise InputError(f"--groups is {least}, of only {len(network.values)} nodes")
    if arguments.neighbours:
        return linked_in_groups(network, least, arguments.neighbours)
    network = grouped(network, least, arguments.mend)
    largest = max(map(len, network.groups))
    if largest >= 2 * least and not arguments.mend:
        err.print(f"note: a group has {largest} nodes; --mend may make them smaller")
    return network
