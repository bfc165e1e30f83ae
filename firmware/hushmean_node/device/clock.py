"""Monotonic microseconds from a counter that wraps."""

import time

from hushmean.runtime import MICROPYTHON

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


def unwrapped(ticks: "Callable[[], int]", highest: int) -> "Callable[[], int]":
    """A clock that starts at 0. Read it at least once per wrap: 17.9 minutes on a board."""
    last, total = ticks(), 0

    def clock() -> int:
        nonlocal last, total
        now = ticks()
        total += (now - last) & highest
        last = now
        return total

    return clock


def calendar() -> "int | None":
    """Microseconds since 1970. CPython trusts its system's clock, and a board has none."""
    return None if MICROPYTHON else time.time_ns() // 1000


def system_clock() -> "Callable[[], int]":
    if MICROPYTHON:
        return unwrapped(time.ticks_us, time.ticks_add(0, -1))  # type: ignore[attr-defined]
    started = time.monotonic_ns()
    return lambda: (time.monotonic_ns() - started) // 1000
