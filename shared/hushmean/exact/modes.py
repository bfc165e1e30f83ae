"""Which code each mode takes."""

from .codes import Code

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..neighbours.context import Context
    from .tally import Tally


def code_for(context: "Context", tally: "Tally") -> Code:
    mode = context.settings.mode
    if mode in ("max", "min"):
        from .extremes import Extreme

        return Extreme(context, tally)
    if mode in ("variance", "histogram"):
        from .statistics import Histogram, Variance

        return (Variance if mode == "variance" else Histogram)(context, tally)
    return Code(context, tally)
