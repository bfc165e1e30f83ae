"""Start-up for the RP2040 and RP2350."""

import os

import machine

from hushmean_node.program import board

_ENABLE = 1 << 30
_ATOMIC_CLEAR = 0x3000


def _stop_watchdog() -> None:
    """`machine.WDT` cannot be stopped, but the chip's WATCHDOG_CTRL register can."""
    control = 0x400D8000 if "RP2350" in os.uname().machine else 0x40058000
    machine.mem32[control + _ATOMIC_CLEAR] = _ENABLE


def start(release: str) -> None:
    board.run(release, _stop_watchdog)
