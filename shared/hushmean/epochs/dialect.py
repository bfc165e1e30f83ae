"""The parts of a node that speaks dialect 3. A board runs this once, and then unloads it."""

from .courier import EpochCourier as Courier
from .presence import Presence as Notices
from .quiet_link import QuietLink as Link

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..neighbours.context import Context
    from ..question.method import Method
    from ..question.readings import Readings
    from .machine import Epochs

__all__ = ["Courier", "Link", "Notices", "machine_for"]


def machine_for(context: "Context", method: "Method", readings: "Readings") -> "Epochs":
    if context.settings.aligned:
        return _on_the_clock(context, method, readings)
    if not readings.standing:
        from .calling import Calling

        return Calling(context, method, readings)  # type: ignore[arg-type]
    from .standing import Standing

    return Standing(context, method, readings)


def _on_the_clock(context: "Context", method: "Method", readings: "Readings") -> "Epochs":
    if not readings.standing:
        from .aligned_calling import AlignedCalling

        return AlignedCalling(context, method, readings)  # type: ignore[arg-type]
    from .aligned import Aligned

    if context.calendar() is None:
        from .timekeeper import Timekeeper

        return Aligned(context, method, readings, Timekeeper(context))
    from .cpython_clock import SystemClock

    return Aligned(context, method, readings, SystemClock(context))
