"""The parts of a node that speaks dialect 3. A board runs this once, and then unloads it."""

from .courier import EpochCourier as Courier
from .presence import Presence as Notices

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..neighbours.context import Context
    from ..question.method import Method
    from ..question.readings import Readings
    from ..settings import Settings
    from .machine import Epochs

__all__ = ["Courier", "Notices", "link_class", "machine_for"]


def link_class(settings: "Settings") -> "Any":
    return _waiting(settings)[0]


def machine_for(context: "Context", method: "Method", readings: "Readings") -> "Epochs":
    machine = _machine(context, method, readings)
    if context.settings.groups:
        from .group import Group

        machine.join_group(Group(machine.peers))
    return machine


def _machine(context: "Context", method: "Method", readings: "Readings") -> "Epochs":
    settings = context.settings
    parts: Any = (context, method, readings, _waiting(settings)[1](context, context.peers))
    if settings.aligned:
        return _on_the_clock(context, readings.standing, parts)
    if readings.standing:
        from .standing import Standing

        return Standing(*parts)
    from .calling import Calling

    return Calling(*parts)


def _waiting(settings: "Settings") -> "Any":
    """The classes of link and of attendance."""
    if settings.deadline:
        from .punctual import Punctual
        from .quiet_link import QuietLink

        return QuietLink, Punctual
    from .patient import BeatingLink, Patient

    return BeatingLink, Patient


def _on_the_clock(context: "Context", standing: bool, parts: "Any") -> "Epochs":
    if not standing:
        from .aligned_calling import AlignedCalling

        return AlignedCalling(*parts)
    from .aligned import Aligned

    if context.calendar() is None:
        from .timekeeper import Timekeeper

        return Aligned(Timekeeper(context), *parts)
    from .cpython_clock import SystemClock

    return Aligned(SystemClock(context), *parts)
