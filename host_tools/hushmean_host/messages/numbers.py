"""Numbers as people read them."""

from datetime import UTC, datetime

_UNITS = (("days", 86400), ("hours", 3600), ("minutes", 60))


def figure(value: float) -> str:
    """Three significant digits, or all those before the point."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.{1 if abs(value) >= 10 else 2}f}"


def significant(value: float) -> str:
    """As `figure`, for one that may be small."""
    return figure(value) if abs(value) >= 1 else f"{value:.2g}"


def unit_of(seconds: float) -> tuple[str, int]:
    """The largest that fits twice, and its seconds."""
    return next((unit for unit in _UNITS if seconds >= 2 * unit[1]), ("seconds", 1))


def utc(unix_seconds: int) -> str:
    try:
        return f"{datetime.fromtimestamp(unix_seconds, UTC):%Y-%m-%dT%H:%M:%SZ}"
    except (ValueError, OverflowError, OSError):  # from a node whose clock is wild
        return f"Unix time {unix_seconds}"
