"""CPython's clock and console. Its heap has no end to speak of."""

import sys
import time
from collections.abc import Callable


def system_clock() -> Callable[[], int]:
    """Monotonic microseconds."""
    started = time.monotonic_ns()
    return lambda: (time.monotonic_ns() - started) // 1000


def calendar() -> int | None:
    """Microseconds since 1970."""
    return time.time_ns() // 1000


def free_heap(collect: bool) -> int | None:
    return None


class Console:
    def write(self, line: bytes) -> None:
        sys.stdout.flush()  # what the user's code printed comes first
        sys.stdout.buffer.write(line)
        sys.stdout.buffer.flush()
