"""What `check` and `init` say of a fleet's settings: how long it will take, and what would help."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from typing import Any

import networkx as nx

from hushmean.exact.codes import Code
from hushmean.exact.modes import code_for
from hushmean.exact.tally import Tally
from hushmean.neighbours.context import Context
from hushmean.settings import Settings

from ..fleet.model import Fleet
from ..graph import forecast
from ..messages.numbers import unit_of

_MANY_ROUNDS = 100
_TOO_MANY_ROUNDS = 5000
_TOO_LONG = 3600  # seconds: the default timeout of a call

_FOR_OLD_FLEETS = (
    "revise = false would stop a node that is late, reboots or misreads from bringing a second "
    "result, which gives its value away; every node must be upgraded first"
)
_FOR_UNCHECKED_SHARES = (
    "dialect = 3 would catch a garbled share, and outlive a death in mid-vector; every node must "
    "be upgraded first"
)
_FOR_STEADY_READINGS = (
    'min_nodes = "all" would stop results with and without a node, which give its value away '
    "if the readings are steady; but then any absent node stops the fleet. With the exact method, "
    "--groups and --epsilon are the other defences"
)


@dataclass
class Outlook:
    lines: list[str]
    warnings: list[str] = field(default_factory=list)
    fields: dict[str, Any] = field(default_factory=dict)  # for --json


def usual_code(settings: Settings, nodes: int) -> Code:
    """What the exact method would add up, if all were there and weighed the same."""
    context = Context(settings, b"", 1, os.urandom, lambda: 0, lambda: None)
    return code_for(context, Tally(nodes, nodes, 1, False, 0))


def outlook_of(fleet: Fleet) -> Outlook:
    settings, graph, members = fleet.settings, fleet.graph, fleet.members.values()
    reach = nx.eccentricity(graph, min(members, key=lambda member: member.id).name)
    speeds = {member.name: member.board.speed for member in members}
    rounds = sweeps = usual_code(settings, len(members)).sweeps
    seconds = by_exact = forecast.exact_seconds(graph, speeds, sweeps, reach)
    if not settings.exact:
        weights = {m.name: float(m.weight) if settings.mode == "weighted" else 1 for m in members}
        rounds = forecast.consensus_rounds(graph, weights, settings, reach)
        seconds = forecast.consensus_seconds(graph, speeds, settings, rounds)

    warnings, advice = [], []
    expected = f"about {rounds:,} rounds and " * (not settings.exact)
    expected += f"{_duration(seconds)} on good links"
    if rounds > _TOO_MANY_ROUNDS or seconds > _TOO_LONG:
        causes = "uneven weights and " * (settings.mode == "weighted")
        warnings.append(f"this fleet is very slow: {expected}; {causes}long paths slow it down")
    elif 0 < settings.period < seconds * 1e6 and not settings.exact:
        warnings.append(f"a result takes longer than the period: {expected}")
    if not settings.exact and (rounds > _MANY_ROUNDS or seconds > max(30, 3 * by_exact)):
        advice.append(
            f'method = "exact" would be much quicker: {_duration(by_exact)}, with no rounds'
        )
    if settings.revise and "revise" not in settings.given:
        advice.append(_FOR_OLD_FLEETS)
    elif settings.exact and settings.dialect < 3 and not settings.revise:
        advice.append(_FOR_UNCHECKED_SHARES)
    if settings.period and not (settings.everyone or settings.groups or settings.epsilon):
        advice.append(_FOR_STEADY_READINGS)
    fields = {
        "method": settings.method,
        "expected_rounds": rounds,
        "expected_seconds": round(seconds, 3),
        "advice": advice,
    }
    return Outlook(
        [_summary(settings), f"a first result takes {expected}", *advice], warnings, fields
    )


def _summary(settings: Settings) -> str:
    if settings.exact:
        shape = f" of {settings.length:,} numbers" * (settings.length > 1)
        shape += f" with {settings.bins:,} bins" * (settings.bins > 0)
        least = "every node" if settings.everyone else f"at least {settings.min_nodes} nodes"
        return f"{settings.mode}{shape} by the exact method, from {least}"
    return (
        f"{settings.mode} by consensus, {'hardened' if settings.hardened else 'paper'} profile, "
        f"{settings.key_bits}-bit Paillier in {'every' if settings.every_round else 'the first'} "
        "round"
    )


def _duration(seconds: float) -> str:
    unit, size = unit_of(seconds)
    return f"some {seconds / size:,.0f} {unit}" if seconds >= 2 else "a second or less"
