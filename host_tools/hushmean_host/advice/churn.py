"""What `check` says of nodes that fail: how often and how long they may, and what would help."""

from __future__ import annotations

from hushmean.settings import GUARD

from ..fleet.implied import usual_deadline
from ..fleet.model import Fleet
from ..graph import absences, forecast
from ..messages.numbers import unit_of
from .outlook import Outlook

_DAY = 86400


def with_churn(fleet: Fleet, outlook: Outlook) -> Outlook:
    settings, nodes = fleet.settings, len(fleet.members)
    if settings.everyone:
        line = "it can take no churn: any absent node stops it"
        return Outlook([*outlook.lines, line], outlook.warnings, {**outlook.fields, "churn": None})
    mtbf = nodes / forecast.failures_borne(settings, outlook.fields["expected_seconds"])
    guard = 1 if settings.allow_exposed else GUARD
    least = settings.min_nodes if settings.exact else 2
    percent = absences.percent_borne(fleet.graph, fleet.forwarders, guard, least)
    unit, size = unit_of(mtbf)
    lines = [
        f"{forecast.ON_TIME:.0%} of results are on time if a node fails at most about once in "
        f"{max(1, mtbf / size):,.0f} {unit}",
        f"they hold {absences.HELD:.0%} of the nodes that are up if each is down "
        f"{f'at most {percent}' if percent else 'well under 1'}% of the time",
    ]
    advice = []
    if not settings.deadline and (mtbf > _DAY or 0 < settings.period <= settings.leave_timeout):
        boards = {name: member.board for name, member in fleet.members.items()}
        advice.append(
            f"each failure stops all nodes for up to {settings.leave_timeout / 1e6:g} s; with "
            f"deadline = {usual_deadline(fleet.graph, settings.period, boards)}"
            f"{' and revise = false' * settings.revise} they would go on without the absent"
        )
    fields = {
        **outlook.fields,
        "advice": outlook.fields["advice"] + advice,
        "churn": {"mtbf": round(mtbf), "down": percent / 100},
    }
    return Outlook(outlook.lines + lines + advice, outlook.warnings, fields)
