"""What a board in an aligned fleet may do between turns: ask its own source the time, and sleep."""

from hushmean import const
from hushmean.epochs import table as t
from hushmean.runtime import unload

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..transports.ntp import Sntp
    from . import Station
    from .sleep import Sleeper

_GLANCE = const(5_000)  # a turn's wait, while an answer is being timed
_QUIET_RETRIES = const(3)  # in which a neighbour that missed our last word would ask again


class Timetable:
    def __init__(self, station: "Station") -> None:
        self._station, self._plan = station, station.config["timetable"]
        self._source = _source(station, self._plan.get("source"))
        self._memory: dict[str, int] = {}  # the sleeper's
        self._active_at = 0
        if self._plan.get("sleep") == "deep":
            self._sleeper().resume()

    def turn(self, wait: int) -> None:
        station, source = self._station, self._source
        node: Any = station.node
        told = source and source.tend()
        if told:
            node.stages.clocks.learn(*told)
            station.stir()
        if station.turn(_GLANCE if source and source.is_waiting() else wait):
            self._active_at = station.clock()
        elif (
            "sleep" in self._plan
            and node.stages.state in (t.PAUSED, t.OVER)
            and node.stage[0] != self._memory.get("slept_in")
            and station.clock() >= self._active_at + _QUIET_RETRIES * node.settings.retry
        ):
            self._sleeper().consider()
            self._active_at = station.clock()

    def _sleeper(self) -> "Sleeper":
        """Its code leaves the heap with it, for a handshake needs the room."""
        from .sleep import Sleeper

        unload("hushmean_node.station.sleep")
        return Sleeper(self._station, self._plan, self._memory)


def _source(station: "Station", address: "Any") -> "Sntp | None":
    transports: list[Any] = station.switchboard.transports
    if isinstance(address, list):
        from ..transports.ntp_udp import ToServer

        transports.append(ToServer(address))
    for line in transports:
        if hasattr(line, "answers"):
            from ..transports.ntp import Sntp

            node = station.node
            return Sntp(line, station.clock, node.context.random, node.settings.period)
    return None
