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
    if not readings.standing:
        from .calling import Calling

        return Calling(context, method, readings)  # type: ignore[arg-type]
    if context.settings.aligned:
        from .aligned import Aligned

        return Aligned(context, method, readings)
    from .standing import Standing

    return Standing(context, method, readings)
