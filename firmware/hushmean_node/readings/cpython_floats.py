"""On CPython, long vectors of floats skip the detour through text."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hushmean.settings import Settings

_EXACT_BELOW = 1 << 50  # a product this small is within an eighth of a unit of the true one


def scale_floats(reading: Any, settings: Settings) -> list[int] | None:
    """None if anything is unusual, so that the slower way takes it, or names the fault."""
    items = reading.tolist() if str(getattr(reading, "dtype", "")) == "float64" else reading
    if len(items) != settings.length or max(settings.high, -settings.low) > _EXACT_BELOW:
        return None
    if len(items) == 1 or set(map(type, items)) != {float}:
        return None
    scale = 10.0**settings.decimals
    try:
        values = [round(item * scale) for item in items]
    except (ValueError, OverflowError):  # NaN, infinity
        return None
    return values if settings.low <= min(values) and max(values) <= settings.high else None
