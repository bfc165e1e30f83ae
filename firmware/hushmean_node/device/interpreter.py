"""MicroPython's clock, console and heap."""

# mypy: disable-error-code="attr-defined"

import gc
import select
import sys
import time

from hushmean import const
from hushmean.runtime import between_slices as between_slices

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_PATIENCE_MS = const(200)

SOUND_URANDOM = sys.platform in ("linux", "darwin")  # a board's is unfit for keys


def print_exception(error: BaseException, file: object) -> None:
    sys.print_exception(error, file)


def admit_library(directory: str) -> None:
    sys.path.insert(0, directory)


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
    """A board does not know the date."""
    return None


def system_clock() -> "Callable[[], int]":
    """Monotonic microseconds."""
    return unwrapped(time.ticks_us, time.ticks_add(0, -1))


def free_heap(collect: bool) -> int:
    if collect:
        gc.collect()
    free: int = gc.mem_free()
    return free


class Console:
    """Standard output. A port that is open but unread would stall an RP2040 at every write."""

    def __init__(self) -> None:
        self._writable = select.poll()
        self._writable.register(sys.stdout, select.POLLOUT)
        self._stalled = False

    def write(self, line: bytes) -> None:
        self._stalled = not self._writable.poll(0 if self._stalled else _PATIENCE_MS)
        if not self._stalled:
            sys.stdout.buffer.write(line)
