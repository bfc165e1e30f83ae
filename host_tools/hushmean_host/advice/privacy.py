"""What `init` and `check` say of groups and noise: what they hide, and what they cost."""

from __future__ import annotations

import statistics
from collections.abc import Iterator, Mapping

from hushmean.settings import Settings

from ..fleet import accounting
from ..fleet.model import Fleet
from ..graph.network import Network
from ..messages.numbers import figure, significant, unit_of
from .outlook import Outlook

_DOWN = (1, 5, 10)  # percent of the time
_DROWNS = 0.2  # of the answer
_DAY = 86_400_000_000


def with_privacy(fleet: Fleet, values: Mapping[str, str], outlook: Outlook) -> Outlook:
    """`values` are those that this machine holds. They show only in whether there is a warning."""
    settings, found = fleet.settings, Outlook([], [], {})
    if settings.groups:
        _describe_groups(fleet, found)
    if settings.epsilon:
        _describe_noise(fleet, values, found)
    elif settings.mode in ("median", "quantile"):
        found.lines.append(
            "a broken sensor moves the result by at most one place among the readings; the root "
            "learns how many lie below each of the thresholds that it tries"
        )
    return Outlook(
        outlook.lines + found.lines,
        outlook.warnings + found.warnings,
        outlook.fields | found.fields,
    )


def _describe_groups(fleet: Fleet, found: Outlook) -> None:
    sizes = sorted(map(len, fleet.groups))
    needs = [(len(group), len(_needed_by(fleet, group)) - 1) for group in fleet.groups]
    costs = {
        down: sum(size * (1 - (1 - down / 100) ** others) for size, others in needs) / sum(sizes)
        for down in _DOWN
    }
    span = f"{sizes[0]}" + f" to {sizes[-1]}" * (sizes[-1] > sizes[0])
    found.lines += [
        f"{len(sizes)} group{'s' * (len(sizes) > 1)} of {span} nodes, each all or nothing",
        f"the smallest sum that a forwarder or an outsider can learn holds {sizes[0]} readings, "
        f"and that a member can, {sizes[0] - 1}",
        f"if nodes are down {', '.join(map(str, _DOWN))}% of the time, groups cost "
        f"{', '.join(f'{100 * cost:.0f}' for cost in costs.values())}% of the others' readings",
    ]
    if sizes[0] == 2:
        found.warnings.append("in a group of two, each can learn the other's value")
    found.fields |= {
        "groups": fleet.groups,
        "smallest_sum": sizes[0] - 1,
        "group_cost": {str(down / 100): round(cost, 3) for down, cost in costs.items()},
    }


def _needed_by(fleet: Fleet, group: list[str]) -> set[str]:
    """Its nodes, and each that is the only forwarder of one of its edges."""
    ways = (fleet.forwarders.get(frozenset(edge), ()) for edge in fleet.graph.subgraph(group).edges)
    return {*group, *(via[0] for via in ways if len(via) == 1)}


def _describe_noise(fleet: Fleet, values: Mapping[str, str], found: Outlook) -> None:
    settings, count = fleet.settings, len(fleet.members)
    error = accounting.deviation(settings, count)
    what = "each bin's count" if settings.bins else "each number" if settings.vector else "a result"
    found.lines += [
        f"noise: with all {count} nodes, {what} is off by about {significant(error)} (one standard "
        f"deviation), so one below {significant(error / _DROWNS)} is drowned",
        *_spending(settings, found),
    ]
    if error > _DROWNS * _likely_answer(settings, count, values):
        found.warnings.append(
            f"the noise, about {significant(error)}, would drown the answer; it takes more nodes, "
            f"{'fewer bins' if settings.bins else 'a narrower range'} or a larger epsilon"
        )
    found.fields["deviation"] = error


def _likely_answer(settings: Settings, count: int, values: Mapping[str, str]) -> float:
    if settings.bins:
        return count / min(settings.bins, count)
    if len(values) == count:
        return float(statistics.fmean(map(abs, Network(dict(values), []).answers(settings))))
    width = (settings.high - settings.low) / 10**settings.decimals
    size = min(width / 2, settings.clip / 10**settings.decimals / settings.length**0.5 or width)
    return float({"sum": count * size, "variance": width**2 / 12}.get(settings.mode, size))


def _spending(settings: Settings, found: Outlook) -> Iterator[str]:
    period, delta = settings.period, accounting.delta_of(settings)
    spans = {"a day": _DAY // period, "a year": 365 * _DAY // period} if period else {}
    spans = {name: results for name, results in spans.items() if results} or {"100 results": 100}
    costs = {name: accounting.cost(settings, results) for name, results in spans.items()}
    found.fields["epsilon_spent"] = costs
    yield (
        f"epsilon is {accounting.epsilon_of(settings):g} for each result, which comes to "
        f"{' and '.join(f'{significant(cost)} in {name}' for name, cost in costs.items())} "
        f"(delta = {delta:g})"
    )
    if not settings.allowance:
        yield "there is no budget, so repeated results average the noise away; --budget sets one"
        return
    unit, size = unit_of(settings.allowance * period / 1e6)
    lasts = f", which last {figure(settings.allowance * period / 1e6 / size)} {unit}" * bool(period)
    days = f" in {settings.renewal // _DAY} days" * bool(settings.renewal)
    found.fields["allowance"] = settings.allowance
    yield f"the budget allows {settings.allowance:,} results{days}{lasts}; then a node abstains"
