"""A long vector's means as text on CPython, where calls for each number would cost the most."""

from collections.abc import Iterable


def render_means(totals: Iterable[int], offset: int, divisor: int, places: int) -> str:
    """`fixed.render(divide(total + offset, divisor), places)` of each, with spaces between."""
    up, down, twice = divisor + 2 * offset, divisor - 2 * offset, 2 * divisor
    means = [
        (up + 2 * total) // twice if total >= -offset else -((down - 2 * total) // twice)
        for total in totals
    ]
    if not places:
        return " ".join(map(str, means))
    digits = [str(mean).zfill(places + 1 + (mean < 0)) for mean in means]
    return " ".join([f"{each[:-places]}.{each[-places:]}" for each in digits])
