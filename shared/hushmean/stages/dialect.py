"""The parts of a node that speaks dialect 1 or 2. A board runs this once, and then unloads it."""

from ..link.link import Link
from ..neighbours.notices import Notices
from .courier import StageCourier as Courier
from .machine import Stages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..neighbours.context import Context
    from ..question.method import Method
    from ..question.readings import Readings

__all__ = ["Courier", "Link", "Notices", "machine_for"]


def machine_for(context: "Context", method: "Method", readings: "Readings") -> Stages:
    if readings.standing:
        return Stages(context, method, readings)
    from .steps import Steps

    return Steps(context, method, readings)  # type: ignore[arg-type]
