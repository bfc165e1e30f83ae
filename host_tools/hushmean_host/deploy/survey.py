"""What is plugged in."""

from __future__ import annotations

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

from ..fleet.profiles import Profile, profiles
from ..messages.errors import Failure
from .board import check_board, dotted, identify_board
from .plan import Probe
from .ports import devices_at

_AT_ONCE = 16


@dataclass(eq=False)
class Sighting:
    port: str
    plate: Probe = field(default_factory=dict)  # see onboard/nameplate.py; empty with a problem
    problem: str | None = None

    @property
    def unique_id(self) -> str | None:
        return self.plate.get("unique_id")

    @property
    def node(self) -> dict[str, str]:
        """The `name` and `identity` of the node that it holds, if any."""
        return self.plate.get("node") or {}

    def misfit(self, profile: Profile | None, link: str) -> str | None:
        """Why it cannot be such a node."""
        try:
            if not self.problem:
                check_board(self.plate, profile, link)
        except Failure as failure:
            return str(failure)
        return self.problem


def survey(ports: Iterable[str]) -> list[Sighting]:
    """Each board's program is stopped for a moment, and starts again."""
    with ThreadPoolExecutor(_AT_ONCE) as pool:
        return list(pool.map(_look, ports))


def _look(port: str) -> Sighting:
    try:
        return Sighting(port, identify_board(port))
    except Failure as failure:
        return Sighting(port, problem=str(failure))


def describe(board: Sighting) -> dict[str, Any]:
    plate = board.plate
    fitting = [
        profile
        for profile in profiles().values()
        if profile.kind == "serial"
        and not board.misfit(profile, "")
        and ("wifi" in profile.links) <= plate["wifi"]
    ]
    best = max(fitting, key=lambda profile: len(profile.links), default=None)
    unfit = None if best else "no profile fits it"
    return {
        "port": board.port,
        "device": next(iter(devices_at(board.port)), None),
        "machine": _printable(plate.get("machine")),
        "chip": _printable(plate.get("machine", "").rpartition(" with ")[2]),
        "version": dotted(plate["version"]) if plate else None,
        "profile": best and best.name,
        "unique_id": board.unique_id,
        "node": _printable(board.node.get("name")),
        "identity": board.node.get("identity"),
        "problem": board.misfit(best, best.links[0]) if best else board.misfit(None, "") or unfit,
    }


def _printable(text: str | None) -> str | None:
    return "".join(c if c.isprintable() else "\ufffd" for c in text) if text else None
