"""A node's weight and degree against the settings. A board runs this once, and then unloads it."""

from ..errors import InputError
from ..numbers import fixed
from . import ONE, RATIO_PLACES, SettingError, Settings


def parse_weight(settings: Settings, text: str) -> int:
    """A node's weight; in every mode but `weighted`, all are 1."""
    if settings.mode != "weighted":
        return 1
    weight = fixed.parse(text, RATIO_PLACES, exact=True)
    if weight <= 0:
        raise InputError("must be positive")
    return weight


def check_step(settings: Settings, degree: int, weight: int) -> None:
    """Theorems 1 and 5, for the highest degree and lowest weight: a_hi^2 < w / (step degree).

    The hardened profile picks each edge's step so that this holds for any a_hi < 1.
    """
    pull = settings.step * degree * settings.coupling[1] ** 2 * settings.unit_weight
    if pull >= weight * ONE**3:
        raise SettingError(
            "step is too large to converge: step * %d neighbours * highest coupling^2 must "
            "stay below the lowest weight" % degree,
            "step",
        )
