"""The flags with which `simulate` runs a fleet for many periods, while its nodes fail."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from ..graph.network import Network
from ..messages.errors import InputError
from ..sim.churn import Churn
from ..sim.world import SECOND, World
from .common import SECONDS, bounded

_MOST_EPOCHS = 1_000_000


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("over time, with --period").add_argument
    add(
        "--epochs",
        type=bounded(int, 1, _MOST_EPOCHS),
        metavar="N",
        help="how many periods (default: the rows of a time series)",
    )
    add(
        "--mtbf",
        type=bounded(float, 1, 10**9),
        metavar="SECONDS",
        help="each node fails at random, after this long on average",
    )
    add("--downtime", type=SECONDS, metavar="SECONDS", help="and stays down for this long")


def count_epochs(arguments: Namespace, network: Network, period: int) -> int:
    """0 for a single run."""
    if (arguments.mtbf is None) != (arguments.downtime is None):
        raise InputError("--mtbf and --downtime go together")
    if not period:
        if arguments.epochs or arguments.mtbf:
            raise InputError(f"--{'epochs' if arguments.epochs else 'mtbf'} needs a --period")
        return 0
    rows = len(next(iter(network.series.values()), ()))
    if not (arguments.epochs or rows):
        raise InputError("--period needs --epochs, or a time series as NODES")
    if 0 < rows < (arguments.epochs or 0):
        raise InputError(f"--epochs is {arguments.epochs}, but the time series ends after {rows}")
    return arguments.epochs or rows


def churn_in(world: World, arguments: Namespace) -> Churn:
    mtbf, downtime = (round((t or 0) * SECOND) for t in (arguments.mtbf, arguments.downtime))
    return Churn(world, mtbf, downtime)
