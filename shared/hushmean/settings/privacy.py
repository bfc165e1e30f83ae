"""The settings that keep results private while members come and go (docs/privacy.md)."""

from . import EPSILON_PLACES, ONE, RATIO_PLACES, SPREAD_PLACES, Settings
from .given import Given, refuse

_WITH_NOISE = ("colluders", "delta", "clip", "budget", "budget_days")
_ONE_VALUE = ("max", "min", "median", "quantile")
_MOST_LAPLACE = 1000  # numbers in a result; each takes hundreds of draws, and a part of epsilon
_DAY = 86_400_000_000


def read_privacy(s: Settings, given: Given) -> None:
    for name in ("groups", "epsilon"):
        if name in s.given and not s.exact:
            raise refuse(name, "needs the exact method")
        if name in s.given and s.dialect < 3:
            raise refuse(name, "needs dialect = 3, and no revising")
    if "groups" in s.given:
        s.groups = given.count("groups", 2, 1 << 20)
        if s.mode in _ONE_VALUE:
            raise refuse("groups", "would hide nothing: this mode's result is one node's value")
    for name in _WITH_NOISE:
        if name in s.given and "epsilon" not in s.given:
            raise refuse(name, "needs epsilon")
    if "epsilon" in s.given:
        _read_noise(s, given)
        _read_budget(s, given)


def _read_noise(s: Settings, given: Given) -> None:
    s.epsilon = given.number("epsilon", EPSILON_PLACES, 1)
    if s.mode in ("max", "min"):
        raise refuse(
            "epsilon",
            "cannot hide a maximum or minimum: it is one node's value, so the noise would be as "
            "wide as the range; ask for a high or low quantile",
        )
    if s.mode == "weighted":
        raise refuse("epsilon", "cannot hide a weighted mean: no node knows the heaviest weight")
    s.colluders = given.count("colluders", 0, 1 << 20, 1)
    if s.min_nodes <= s.colluders and "min_nodes" in s.given and not s.everyone:
        raise refuse("min_nodes", "must exceed colluders")
    s.min_nodes = max(s.min_nodes, s.colluders + 1)
    if "delta" in s.given and given.number("delta", RATIO_PLACES, 1) > ONE // 100:
        raise refuse("delta", "must be at most 0.01")
    if "clip" in s.given:
        if s.mode not in ("sum", "average") or not s.low <= 0 <= s.high:
            raise refuse("clip", "needs a sum or an average, and a range that holds 0")
        s.clip = given.number("clip", s.decimals, 1)
        s.spread = given.number("spread", SPREAD_PLACES, 1)
    elif max(s.length, s.bins) > _MOST_LAPLACE:
        cure = "" if s.bins else ", or else clip"
        raise refuse("bins" if s.bins else "length", "with noise is at most 1000" + cure)


def _read_budget(s: Settings, given: Given) -> None:
    if "budget" in s.given:
        if given.number("budget", EPSILON_PLACES, 1) < s.epsilon:
            raise refuse("budget", "must be at least epsilon, which is what one result costs")
        s.allowance = given.count("allowance", 1, 1 << 62)
    if "budget_days" in s.given:
        if not s.allowance:
            raise refuse("budget_days", "needs a budget")
        s.renewal = given.count("budget_days", 1, 100_000) * _DAY
