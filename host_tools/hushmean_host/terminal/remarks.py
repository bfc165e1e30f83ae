"""Events that are worth a line on the terminal."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from hushmean.question.calls import FALSE_SHARE

from ..lab.causes import fault_text
from .display import warn

_WITH_A_SENTENCE = ("bad-reading", "void", "broker-down", "wifi-down", "wifi-restart")
_WITHHELD = {"budget": "its privacy budget is spent", "group": "its group is not whole"}
_FAULTS = {"ahead": "is at a later step", "absent": "did not come in time", "lost": "fell silent"}


def remark(name: str, event: Mapping[str, Any]) -> None:
    """Say at once what a user would otherwise have to find in the logs."""
    kind = event["event"]
    if kind == "session-down":
        warn(f"node {name} lost {event['peer']} ({event['reason']})")
    elif kind == "exposed" and "reason" in event:
        warn(
            f"node {name} has no reading, so {event['peer']} has one neighbour that has, which "
            "may learn its value; a third neighbour prevents this"
        )
    elif kind == "paused" and event["reason"] == "false-share":
        warn(f"node {name}: {FALSE_SHARE}")
    elif kind == "withheld":
        warn(f"node {name} gives no reading: {_WITHHELD.get(event['reason'], event['reason'])}")
    elif kind == "paused" and event["reason"] == "cut":
        warn(f"node {name} pauses: one node cuts the graph, and would see sums with little noise")
    elif kind == "clock-out":
        way = "ahead of" if event["seconds"] > 0 else "behind"
        warn(f"node {name}'s clock is about {abs(event['seconds'])} s {way} its neighbours'")
    elif kind == "exposed":
        warn(
            f"node {name} runs exposed: {event['peer']}, its only live neighbour, learns its "
            "value; `init --mend` adds relayed edges that prevent this"
        )
    elif kind == "mismatch" and event["reason"] == "settings":
        warn(
            f"node {name}: the settings of {event['peer']} differ from its own; compare their "
            "fleet.toml files"
        )
    elif kind == "mismatch":
        warn(f"node {name}: {event['peer']} speaks another version of the protocol")
    elif kind == "left-out":
        fault = _FAULTS.get(event["reason"], f"keeps {event['reason']}")
        warn(f"node {name} goes on without {event['peer']}, which {fault}")
    elif kind in _WITH_A_SENTENCE:
        warn(f"node {name}: {event['reason']}")
    elif kind in ("crash", "watchdog", "script-error", "held"):
        count = event.get("count", 1)
        if count in (1, 10, 100):
            warn(f"node {name}: {fault_text(event)}" + f" ({count} times in a row)" * (count > 1))
    elif kind == "exited" and not event["status"]:
        warn(f"node {name} exited")
    elif kind == "reset" and not event.get("cause"):
        warn(f"node {name}: reset, by its power, its button or machine.reset()")
    elif kind == "wrong-board":
        warn(f"node {name}: the board at {event['port']} is {event['holds']}")
    elif kind == "low-memory":
        warn(
            f"node {name} has {event['free'] // 1000} kB beside its radio's memory, and may need "
            f"{event['needed'] // 1000} kB; fewer neighbours need less, as does the exact method"
        )
    elif kind in ("paused", "port-lost", "port-found", "overflow", "key-retired"):
        warn(f"node {name}: {kind}" + (f" ({event['reason']})" if "reason" in event else ""))
