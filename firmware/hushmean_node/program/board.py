"""The node program on a microcontroller: a stored seed, a watchdog, and a reset on a crash."""

import time

import machine

from hushmean import const
from hushmean.errors import InputError

from ..device.host import Host
from ..log.records import notice
from ..station import Station
from . import serve

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    Reserved = Callable[[int], int] | None

_WATCHDOG_MS = const(8000)  # an RP2040 allows 8,388


class Board(Host):
    state_directory = "/hm/state"

    def __init__(self, stop_watchdog: "Callable[[], None]", reserved: "Reserved" = None) -> None:
        self.reserved = reserved
        self._watchdog: Any = None
        self._stop = stop_watchdog

    def feed_watchdog(self) -> None:
        if self._watchdog is None:
            self._watchdog = machine.WDT(timeout=_WATCHDOG_MS)
        self._watchdog.feed()

    def stop_watchdog(self) -> None:
        if self._watchdog is not None:
            self._stop()
            self._watchdog = None


def run(release: str, stop_watchdog: "Callable[[], None]", reserved: "Reserved" = None) -> None:
    """Serve until Ctrl-C. The watchdog must then stop, or it would reset the board mid-flash."""
    Station.stand_on(Board(stop_watchdog, reserved))
    if machine.reset_cause() == machine.WDT_RESET:
        notice("watchdog")
    try:
        if serve(release):
            time.sleep(2)
            machine.reset()
    except InputError as error:
        print("hushmean:", error)  # a reset would not mend it
    except MemoryError:  # too little even to report a crash
        machine.reset()
    finally:
        Station.host.stop_watchdog()
