"""Which interpreter this is, and how long arithmetic lets the platform breathe."""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

MICROPYTHON = sys.implementation.name == "micropython"

# A Wi-Fi link sets this. While a radio joins, it may use the chip's RSA unit, so we must not.
radio_has_joined: "Callable[[], bool] | None" = None

_between_slices: "Callable[[], None] | None" = None


def unload(package: str, module: str) -> None:
    """On a board, give back the memory of code that is not needed for now."""
    if MICROPYTHON and package + "." + module in sys.modules:
        del sys.modules[package + "." + module]
        delattr(sys.modules[package], module)


def between_slices(callback: "Callable[[], None] | None") -> None:
    """Have `callback` run between slices of arithmetic, to feed a watchdog or empty a UART.

    It must not call back into the core.
    """
    global _between_slices
    _between_slices = callback


def end_slice() -> None:
    """Every long loop calls this after at most a few modular multiplications."""
    if _between_slices:
        _between_slices()
