"""How loud the noise is, and what many results cost together.

The cost is by dp-accounting, which takes a second to import.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from typing import Any

from hushmean.exact.modes import noisy_code
from hushmean.settings import EPSILON_PLACES, Settings

USUAL_DELTA = "0.000001"
MOST_RESULTS = 10**12

_MOST_CONVOLVED = 100_000  # questions; beyond, a coarser bound is far quicker and nearly as tight
_HARDLY_PRIVATE = 10  # an epsilon above which no bound gains much on the plain sum
_FINEST_REACH = 100  # steps: finer noise costs a little less, so this errs on the safe side


def epsilon_of(settings: Settings) -> float:
    return float(settings.epsilon / 10**EPSILON_PLACES)


def delta_of(settings: Settings) -> float:
    return float(settings.given.get("delta", USUAL_DELTA))


def spread_for(settings: Settings) -> str:
    """The least for one result's epsilon and delta; in hundredths, so that all hosts agree."""
    epsilon, delta = epsilon_of(settings), delta_of(settings)
    too_little = _last(lambda spread: _concentrated(0.5 / (spread / 100) ** 2, delta) > epsilon)
    return f"{(too_little + 1 + too_little // 1000) / 100:.2f}"


def deviation(settings: Settings, count: int) -> float:
    """Of each number in a result of so many readings; for a quantile, of each bin's count."""
    unit, epsilon = 10**settings.decimals, epsilon_of(settings)
    excess = math.sqrt(count / (count - settings.colluders))
    if settings.clip:
        total = 2 * settings.clip * float(settings.given["spread"])
    else:
        reaches, parts = noisy_code(settings).questions(settings)
        rate = epsilon / parts / max(reaches)
        total = math.sqrt(2 * math.exp(-rate)) / -math.expm1(-rate)
    divisors = {"sum": unit, "average": unit * count, "variance": 4 * count * unit**2}
    return float(excess * total / divisors.get(settings.mode, 1))


def cost(settings: Settings, results: int) -> float:
    """The epsilon of that many results, at the fleet's delta."""
    epsilon, delta = epsilon_of(settings), delta_of(settings)
    if settings.clip:
        return _concentrated(results * 0.5 / float(settings.given["spread"]) ** 2, delta)
    reaches, parts = noisy_code(settings).questions(settings)
    each, questions = epsilon / parts, results * parts
    if each > _HARDLY_PRIVATE:
        return results * epsilon
    if questions > _MOST_CONVOLVED:
        together = _concentrated(questions * each**2 / 2, delta)
    else:
        together = _composed(each, min(*reaches, _FINEST_REACH), questions, delta)
    return min(results * epsilon, together)


def allowance_for(settings: Settings) -> int:
    """The most results that stay within the budget."""
    budget = float(settings.given["budget"]) * (1 + 1e-12)
    return max(1, _last(lambda results: cost(settings, results) <= budget))


def _last(holds: Callable[[int], bool]) -> int:
    """The last number from 1 for which it does, or 0; perhaps a thousandth short."""
    low, high = 0, 1
    while high < MOST_RESULTS and holds(high):
        low, high = high, 2 * high
    while high - low > 1 + low // 1000:
        middle = (low + high) // 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


@cache
def _composed(epsilon: float, reach: int, questions: int, delta: float) -> float:
    return float(_laplace(epsilon, reach).self_compose(questions).get_epsilon_for_delta(delta))


@cache
def _laplace(epsilon: float, reach: int) -> Any:
    from dp_accounting.pld.privacy_loss_distribution import from_discrete_laplace_mechanism

    return from_discrete_laplace_mechanism(
        epsilon / reach, reach, value_discretization_interval=epsilon / 100
    )


def _concentrated(rho: float, delta: float) -> float:
    """A sum of discrete Gaussians is known to be private in this sense, as the real one is."""
    import dp_accounting

    orders = [1 + math.sqrt(-math.log(delta) / rho) * 1.05**step for step in range(-20, 5)]
    accountant = dp_accounting.rdp.RdpAccountant([max(order, 1.02) for order in orders])
    return float(accountant.compose(dp_accounting.ZCDpEvent(rho)).get_epsilon(delta))
