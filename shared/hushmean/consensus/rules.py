"""The update rules: how a state difference becomes a flow, and flows a new state.

A *coupling* is the paper's secret factor a(i->j), in units of `settings.coupling_unit`. The
*weighed* difference is what the exchange hands a node: the neighbour's coupling times their
difference, plus dither.
"""

from .. import const
from ..crypto import expand
from ..link.wire import width
from ..numbers.integers import bit_length, divide, random_between
from ..settings import GUARD_BITS, MASK_BITS, ONE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..numbers.integers import Random
    from ..settings import Settings
    from .edge import Edge

# Section III lets round 0 draw couplings from all the reals. This is how far we go.
OPENING_COUPLING = 1000

_LEDGER_BITS = const(32)  # a ledger adds up the flows of all rounds, and may outgrow any state
_TOLERANCE_SHARE = const(8)  # a mean is settled to tolerance / 8; printing it may add tolerance / 2
_RUNAWAY_BITS = const(8)  # momentum is abandoned this far below the limit on states


class Rule:
    """What the four modes share."""

    guard_bits = 0

    def __init__(self, settings: "Settings") -> None:
        self.settings = settings
        self.unit = settings.coupling_unit
        self.lowest = -(-settings.coupling[0] * self.unit // ONE)
        self.highest = settings.coupling[1] * self.unit // ONE
        self.dither_limit = (self.lowest - 1) // 2 if settings.hardened else 0
        self.state_bytes = width(settings.state_limit)
        self.weighed_bytes = width(self.weighed_limit())
        self.ledger_bytes = width(settings.state_limit << _LEDGER_BITS)

    def coupling(self, round_: int, random: "Random") -> int:
        return random_between(random, self.lowest, self.highest)

    def dither(self, random: "Random") -> int:
        """Mend 2: noise below half a unit of the difference, so that a reply has no divisors."""
        limit = self.dither_limit
        return random_between(random, -limit, limit) if limit else 0

    def weighed_limit(self) -> int:
        """No honest neighbour's reply is larger."""
        widest = max(self.highest, 0 if self.settings.hardened else OPENING_COUPLING * self.unit)
        return (2 * self.settings.state_limit + 1) * widest

    def mask(self, edge: "Edge", weight: int, stage: bytes) -> int:
        """Where the lead's ledger starts."""
        return 0

    def flow(self, edge: "Edge", round_: int, coupling: int, weighed: int) -> int:
        """What the edge moves towards this node."""
        raise NotImplementedError

    def update(self, state: int, value: int, weight: int, edges: "list[Edge]") -> int:
        raise NotImplementedError

    def is_quiet(self, weighed: int, reach: int) -> bool:
        """Whether the difference behind `weighed` is surely small enough to stop."""
        raise NotImplementedError

    def drift_limit(self, reach: int) -> int:
        """How far a state may move in a quiet round."""
        return 0


class Mean(Rule):
    """Equations 3 and 30, with the running total of each edge's flows kept in its ledger."""

    guard_bits = GUARD_BITS

    def update(self, state: int, value: int, weight: int, edges: "list[Edge]") -> int:
        return value + divide(sum(edge.ledger for edge in edges), weight)

    def is_quiet(self, weighed: int, reach: int) -> bool:
        difference = (abs(weighed) + self.dither_limit) // self.lowest + 1  # states are rounded
        return difference <= self.drift_limit(reach)

    def drift_limit(self, reach: int) -> int:
        """The error budget, shared among `reach` hops and `reach + 1` rounds (see Survey)."""
        return (self.settings.tolerance << GUARD_BITS) // (_TOLERANCE_SHARE * (2 * reach + 1))


class PrintedMean(Mean):
    def coupling(self, round_: int, random: "Random") -> int:
        if round_:
            return super().coupling(round_, random)
        drawn = random_between(random, -OPENING_COUPLING * self.unit, OPENING_COUPLING * self.unit)
        return drawn or self.unit

    def flow(self, edge: "Edge", round_: int, coupling: int, weighed: int) -> int:
        """Equations 11 and 12 times the step size. Both ends get the same magnitude."""
        step = self.settings.step * self.settings.unit_weight
        return divide(step * coupling * weighed, ONE * self.unit**2)


class HardenedMean(Mean):
    def mask(self, edge: "Edge", weight: int, stage: bytes) -> int:
        """Mend 3: uniform, and 2^24 times the range for the heavier end in either direction."""
        width = self.settings.high - self.settings.low
        limit = max(weight, edge.weight) * width << GUARD_BITS + MASK_BITS
        drawn = expand(edge.secret, b"mask" + stage, bit_length(limit) // 8 + 18)
        return int.from_bytes(drawn, "big") % (2 * limit + 1) - limit

    def flow(self, edge: "Edge", round_: int, coupling: int, weighed: int) -> int:
        """Equation 11 times the edge's own step size, with heavy-ball momentum.

        Theorem 1 covers only plain steps, so an edge goes back to them for good once a run
        has taken too long or has begun to diverge.
        """
        settings = self.settings
        runaway = abs(weighed) // self.unit > settings.state_limit >> _RUNAWAY_BITS
        if runaway or round_ >= settings.momentum_rounds:
            edge.abandon_momentum()
        gain, momentum = (ONE, 0) if edge.plain else (settings.gain, settings.momentum)
        weight, degree = edge.step
        push = divide(gain * weight * coupling * weighed, ONE * degree * self.unit**2)
        return push + divide(momentum * edge.flow, ONE)


class Extreme(Rule):
    """Equations 32 and 43. A step is at least one unit, so the extreme is reached exactly."""

    def flow(self, edge: "Edge", round_: int, coupling: int, weighed: int) -> int:
        if self.is_quiet(weighed, 0):
            return 0
        # The printed rule uses the neighbour's coupling alone. A hardened flow is sent to that
        # neighbour, who could divide it out.
        own = coupling if self.settings.hardened else self.unit
        size = max(1, own * abs(weighed) // self.unit**2)
        return size if weighed > 0 else -size

    def update(self, state: int, value: int, weight: int, edges: "list[Edge]") -> int:
        pick = max if self.settings.mode == "max" else min
        return state + pick(0, pick(edge.flow for edge in edges))

    def is_quiet(self, weighed: int, reach: int) -> bool:
        return abs(weighed) <= self.dither_limit


def rule_for(settings: "Settings") -> Rule:
    if not settings.averaging:
        return Extreme(settings)
    return HardenedMean(settings) if settings.hardened else PrintedMean(settings)
