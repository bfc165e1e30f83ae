"""The parts of a node that speaks dialect 1 or 2. A board runs this once, and then unloads it."""

from ..link.link import Link
from .courier import StageCourier as Courier
from .machine import Stages
from .notices import StageNotices as Notices

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..neighbours.context import Context
    from ..question.method import Method
    from ..question.readings import Readings
    from ..settings import Settings

__all__ = ["Courier", "Notices", "link_class", "machine_for"]


def link_class(settings: "Settings") -> "type[Link]":
    return Link


def machine_for(context: "Context", method: "Method", readings: "Readings") -> Stages:
    if readings.standing:
        return Stages(context, method, readings)
    from .steps import Steps

    return Steps(context, method, readings)  # type: ignore[arg-type]
