"""What a node needs of the machine beneath it: a clock, a console, files, memory, a watchdog."""

from hushmean.runtime import MICROPYTHON

TYPE_CHECKING = False
if TYPE_CHECKING or not MICROPYTHON:
    from .cpython_interpreter import (
        SOUND_URANDOM,
        Console,
        admit_library,
        between_slices,
        calendar,
        free_heap,
        print_exception,
        system_clock,
    )
else:
    from .interpreter import (
        SOUND_URANDOM,
        Console,
        admit_library,
        between_slices,
        calendar,
        free_heap,
        print_exception,
        system_clock,
    )

__all__ = [
    "SOUND_URANDOM",
    "Console",
    "admit_library",
    "between_slices",
    "calendar",
    "free_heap",
    "print_exception",
    "system_clock",
]
