"""Which codes a stream takes in arrays."""

from ..neighbours.context import Context
from ..settings import Settings
from .codes import Code
from .cpython_bit_lanes import ExtremeLanes, QuantileLanes
from .cpython_lanes import ClippedLanes, Lanes, MeanLanes, SumLanes, WeightedLanes
from .cpython_variance import ArrayVariance
from .tally import Tally


def fastest(plain: Code, context: Context, tally: Tally) -> Code:
    """`plain` itself if it has no twin, or its totals are too large for that."""
    twin = _twin(context.settings)
    return twin(plain, context, tally) if twin and twin.can_hold(plain) else plain


def _twin(settings: Settings) -> type[Lanes | ArrayVariance] | None:
    if settings.epsilon:
        return ClippedLanes if settings.clip else None  # the rest are short
    if settings.mode in ("max", "min"):
        return ExtremeLanes
    if settings.mode in ("median", "quantile"):
        return QuantileLanes
    if settings.mode == "variance":
        return ArrayVariance
    if settings.averaging:
        return WeightedLanes if settings.max_weight else MeanLanes
    return SumLanes if settings.mode == "sum" else None
