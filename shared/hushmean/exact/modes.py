"""Which code each mode takes."""

from .codes import Code

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..neighbours.context import Context
    from ..settings import Settings
    from .noisy import Noisy
    from .tally import Tally


def code_for(context: "Context", tally: "Tally") -> Code:
    settings = context.settings
    plain = (noisy_code if settings.epsilon else _plain_code)(settings)(context, tally)
    if settings.stream:
        from .cpython_fastest import fastest

        return fastest(plain, context, tally)
    return plain


def noisy_code(settings: "Settings") -> "type[Noisy]":
    from .noisy import Noisy

    if settings.clip:
        from .cpython_clipped import Clipped

        return Clipped
    if settings.mode in ("sum", "average"):
        return Noisy
    from .noisy_statistics import NoisyHistogram, NoisyQuantile, NoisyVariance

    return {"variance": NoisyVariance, "histogram": NoisyHistogram}.get(
        settings.mode, NoisyQuantile
    )


def _plain_code(settings: "Settings") -> "type[Code]":
    mode = settings.mode
    if mode in ("max", "min"):
        from .extremes import Extreme

        return Extreme
    if mode in ("median", "quantile"):
        from .quantiles import Quantile

        return Quantile
    if mode in ("variance", "histogram"):
        from .statistics import Histogram, Variance

        return Variance if mode == "variance" else Histogram
    if settings.max_weight:
        from .weighted import Weighted

        return Weighted
    return Code
