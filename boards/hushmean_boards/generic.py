"""Start-up for boards whose watchdog takes a new timeout while it runs."""

import machine

from hushmean import const
from hushmean_node.program import board

_A_DAY_MS = const(86_400_000)


def start(release: str) -> None:
    board.run(release, lambda: machine.WDT(timeout=_A_DAY_MS))
