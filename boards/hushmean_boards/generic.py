"""Start-up for boards whose watchdog takes a new timeout while it runs, as an ESP32's does."""

import machine

from hushmean_node import board

_A_DAY_MS = 86_400_000


def _stop_watchdog() -> None:
    machine.WDT(timeout=_A_DAY_MS)


def start(release: str) -> None:
    board.run(release, _stop_watchdog)
