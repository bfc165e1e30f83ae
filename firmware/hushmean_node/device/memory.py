"""How a board shares out its heap."""

import gc

from hushmean import const, runtime

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_WORKING_BYTES = const(38_000)
_LINK_BYTES = const(8_000)

# Set where Python shares memory with a radio: how many of the free bytes are not for us.
reserved: "Callable[[int], int] | None" = None


def plan_memory(allowance: int, links: int) -> int:
    """Return the bytes for tables: the profile's allowance, but none that the links need.

    The less there is to spare, the sooner garbage is collected, lest the heap fragment.
    """
    if not runtime.MICROPYTHON:
        return allowance
    gc.collect()
    needed = _WORKING_BYTES + _LINK_BYTES * links
    spare: int = gc.mem_free() - needed  # type: ignore[attr-defined]
    spare -= reserved(needed) if reserved else 0
    tables = min(allowance, spare * 2 // 3)
    gc.threshold(max(2048, spare - tables))  # type: ignore[attr-defined]
    return tables
