"""Why a node stopped, in words."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from hushmean_node.program.faults import place, sentence

_CALLS = {"read": "read()", "on_result": "on_result()", "import": "its import"}


def fault_text(fault: Mapping[str, Any]) -> str:
    """For a `crash`, `script-error`, `watchdog` or `held` record."""
    call = _CALLS.get(fault["during"], "the program")
    if fault["event"] == "watchdog":
        text = f"{place(fault)}{call} held the board past its 8-second watchdog, which reset it"
    elif fault["event"] == "held":
        text = f"{place(fault)}{call} has not ended after {fault['seconds']} s"
    else:
        text = sentence(fault)
    return "".join(c if c.isprintable() else "\ufffd" for c in text)
