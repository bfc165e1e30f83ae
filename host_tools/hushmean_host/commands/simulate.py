"""hushmean simulate"""

from __future__ import annotations

import secrets
from argparse import ArgumentParser, Namespace
from typing import Any

from hushmean.settings.schema import read_settings

from ..advice.cautions import caution
from ..flags import inputs, mend, question
from ..flags.common import add_json, bounded
from ..fleet.implied import with_implied
from ..graph.exposure import exposed_nodes
from ..inputs.sheets import Sheets
from ..messages.errors import InputError
from ..sim.run import TABLE_BYTES, converge
from ..sim.world import SECOND, World
from ..terminal.conclusion import conclude
from ..terminal.display import err
from ..terminal.progress import Progress


def add_arguments(parser: ArgumentParser) -> None:
    inputs.add_arguments(parser)
    mend.add_arguments(parser)
    question.add_arguments(parser)
    add = parser.add_argument
    add(
        "--loss",
        type=bounded(float, 0, 1),
        default=0,
        metavar="P",
        help="chance of each loss",
    )
    add("--delivery", metavar="COLUMN", help="the column of EDGES.csv with each link's own rate")
    add("--seed", type=int, metavar="N", help="repeat a run exactly, keys included")
    add_json(parser)


def main(arguments: Namespace) -> int:
    sheets = inputs.read_network(arguments)
    mend.apply(arguments, sheets)
    settings = with_implied(question.settings_for(arguments, sheets), sheets.network.graph())
    if question.supplied_by_programs(arguments):
        _stand_in_for_programs(sheets, settings)
    exposed = exposed_nodes(sheets.network.graph())
    settings["allow_exposed"] = bool(exposed)
    seed = secrets.randbits(256) if arguments.seed is None else arguments.seed
    world = World(sheets.network, settings, seed, arguments.loss, TABLE_BYTES)
    caution(world.settings, exposed)
    with Progress() as progress:
        run = converge(world, progress.show)
    cost = {"seconds": run.finished_at / SECOND, "bytes": run.bytes}
    return conclude(run, world.settings, exposed, arguments.json, **cost)


def _stand_in_for_programs(sheets: Sheets, settings: dict[str, Any]) -> None:
    values = sheets.network.values
    if not all(values.values()):
        raise InputError("simulate needs values: name them with --columns, or one with --column")
    err.print(f"note: each node's vector is its value, {settings['length']} times over")
    sheets.builder.check_values(values.items(), read_settings(settings).parse_value)
    sheets.network.values = {n: " ".join([v] * settings["length"]) for n, v in values.items()}
