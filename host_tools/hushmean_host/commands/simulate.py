"""hushmean simulate"""

from __future__ import annotations

import secrets
from argparse import ArgumentParser, Namespace
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

from hushmean.settings.schema import read_settings

from ..advice.cautions import caution
from ..flags import inputs, over_time, question, shape
from ..flags.common import add_json, bounded
from ..fleet.accounting import deviation
from ..fleet.implied import with_implied
from ..fleet.profiles import profiles
from ..graph.exposure import exposed_nodes
from ..inputs.sheets import Sheets
from ..messages.errors import InputError
from ..messages.numbers import significant
from ..report.simulation import SimulationLog
from ..sim.periods import Periods
from ..sim.run import TABLE_BYTES, converge
from ..sim.world import LATENCY, SECOND, World
from ..terminal.conclusion import conclude
from ..terminal.display import err
from ..terminal.periods import conclude_periods
from ..terminal.progress import Progress

_NEW_YEAR = 1_735_689_600 * SECOND  # of 2025: a seed must repeat a run, on whatever day


def add_arguments(parser: ArgumentParser) -> None:
    inputs.add_arguments(parser)
    shape.add_arguments(parser)
    question.add_arguments(parser)
    over_time.add_arguments(parser)
    add = parser.add_argument
    add(
        "--loss",
        type=bounded(float, 0, 1),
        default=0,
        metavar="P",
        help="chance of each loss",
    )
    add("--delivery", metavar="COLUMN", help="the column of EDGES.csv with each link's own rate")
    add(
        "--latency",
        type=bounded(float, 0, 60_000),
        default=LATENCY / 1000,
        metavar="MS",
        help="of each datagram, one way (default: %(default)g)",
    )
    add("--out", type=Path, metavar="DIR", help="write logs there, for `report`")
    add("--seed", type=int, metavar="N", help="repeat a run exactly, keys included")
    add_json(parser)


def main(arguments: Namespace) -> int:
    sheets = inputs.read_network(arguments, over_time=bool(arguments.period))
    shape.apply(arguments, sheets)
    settings = with_implied(question.settings_for(arguments, sheets), sheets.network.graph())
    if question.supplied_by_programs(arguments):
        _stand_in_for_programs(sheets, settings)
    exposed = exposed_nodes(sheets.network.graph())
    settings["allow_exposed"] = bool(exposed)
    epochs = over_time.count_epochs(arguments, sheets.network, read_settings(settings).period)
    if epochs:  # as `init` would have it, for this is what a failure costs
        settings["leave_timeout"] = profiles()["local"].timeout
    seed = secrets.randbits(256) if arguments.seed is None else arguments.seed
    world = World(sheets.network, settings, seed, arguments.loss, TABLE_BYTES)
    world.latency = round(arguments.latency * 1000)
    world.origin = _NEW_YEAR - _NEW_YEAR % (world.settings.period or 1)
    caution(world.settings, exposed)
    more: dict[str, Any] = {"groups": world.network.groups} if world.network.groups else {}
    if world.settings.epsilon:
        error = significant(deviation(world.settings, len(world.devices)))
        err.print(f"note: the noise has a standard deviation of about {error}")
    if epochs:
        run_over_time = _over_time(world, epochs, arguments)
        return conclude_periods(run_over_time, exposed, arguments.json, **more)
    with _log(world, arguments.out), Progress() as progress:
        run = converge(world, progress.show)
    more |= {"seconds": run.finished_at / SECOND, "bytes": run.bytes}
    return conclude(run, world.settings, exposed, arguments.json, **more)


def _over_time(world: World, epochs: int, arguments: Namespace) -> Periods:
    churn = over_time.churn_in(world, arguments)
    run = Periods(world, epochs, churn)
    with _log(world, arguments.out) as log, Progress() as progress:
        if log:
            churn.listeners.append(log.switch)
        run.run(lambda index: progress.tell(run.outcome, f"period {index + 1:,} of {epochs:,}"))
        if log:
            log.write_truth(run)
    return run


def _log(world: World, directory: Path | None) -> AbstractContextManager[SimulationLog | None]:
    return SimulationLog(world, directory) if directory else nullcontext()


def _stand_in_for_programs(sheets: Sheets, settings: dict[str, Any]) -> None:
    values = sheets.network.values
    if not all(values.values()):
        raise InputError("simulate needs values: name them with --columns, or one with --column")
    err.print(f"note: each node's vector is its value, {settings['length']} times over")
    sheets.builder.check_values(values.items(), read_settings(settings).parse_value)
    sheets.network.values = {n: " ".join([v] * settings["length"]) for n, v in values.items()}
