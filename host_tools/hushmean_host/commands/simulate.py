"""hushmean simulate"""

from __future__ import annotations

import secrets
from argparse import Namespace

from ..exposure import exposed_nodes
from ..sim.run import TABLE_BYTES, converge
from ..sim.world import World
from . import display
from .inputs import read_inputs


def main(arguments: Namespace) -> int:
    sheets, settings = read_inputs(arguments)
    exposed = exposed_nodes(sheets.network.graph())
    settings["allow_exposed"] = bool(exposed)
    seed = secrets.randbits(256) if arguments.seed is None else arguments.seed
    world = World(sheets.network, settings, seed, arguments.loss, TABLE_BYTES)
    display.caution(world.settings, exposed)
    with display.Progress() as progress:
        outcome = converge(world, progress.show)
    return display.conclude(outcome, world.settings, exposed, arguments.json)
