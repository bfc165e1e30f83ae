"""The findings that stop a command: nodes that could never take part, or noise that would fail."""

from __future__ import annotations

from ..fleet.model import FLEET_FILE, Fleet
from ..graph import exposure
from ..messages.errors import InputError
from ..terminal.display import listed


def require_cover(fleet: Fleet) -> None:
    exposure.require_bearable(fleet.settings, fleet.graph)
    exposed = exposure.exposed_nodes(fleet.graph)
    if exposed and not fleet.settings.allow_exposed:
        raise InputError(
            f"{fleet.directory / FLEET_FILE}: with one neighbour, {listed(exposed)} would pause "
            "for good; make the fleet with `init --mend`, add links, or set allow_exposed = true"
        )
