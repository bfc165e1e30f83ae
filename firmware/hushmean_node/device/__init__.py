"""What a node needs of the machine beneath it: a clock, a console, files, memory, a watchdog."""

from hushmean.runtime import MICROPYTHON

TYPE_CHECKING = False
if TYPE_CHECKING or not MICROPYTHON:
    from .cpython_interpreter import Console, calendar, free_heap, system_clock
else:
    from .interpreter import Console, calendar, free_heap, system_clock

__all__ = ["Console", "calendar", "free_heap", "system_clock"]
