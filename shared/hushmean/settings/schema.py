"""Each setting's bounds, with the conditions of the paper's theorems."""

from hashlib import sha256

from ..errors import InputError
from ..numbers.integers import bit_length
from . import GUARD_BITS, MASK_BITS, ONE, RATIO_PLACES, WEIGHT_RATIO_BITS, SettingError, Settings
from .given import Given, refuse

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

METHODS = ("consensus", "exact")
CONSENSUS_MODES = ("average", "weighted", "max", "min")
MODES = CONSENSUS_MODES + ("sum", "variance", "histogram", "median", "quantile")
PROFILES = ("hardened", "paper")
SCHEDULES = ("every-round", "first-round")

MAX_LENGTH = 20_000_000
HEADROOM_BITS = 28  # for sums of masks, and for momentum to overshoot

# Any of these switches the wire to dialect 2. They enter the digest only where they are
# present, so a fleet without them keeps the digest that nodes of dialect 1 compute.
_DIALECT_2 = ("method", "length", "bins", "revise", "min_nodes")
_PRIVACY = ("groups", "epsilon", "colluders", "delta", "clip", "budget", "budget_days")
_SHARED_IF_SET = (
    "quantile", "groups", "epsilon", "colluders", "clip", "spread", "stream", "max_weight",
    "weight_places",
)  # fmt: skip
_MOST_IN_DATAGRAMS = 1_000_000
_STREAM_PIECE = 512_000  # bytes: four records. Shorter ones cost more CPU, and longer ones memory
_WEIGHT_DIGITS = 7


def read_settings(table: "dict[str, Any]") -> Settings:
    """Check what the user gave, and work out the rest."""
    settings, given = Settings(), Given(table)
    settings.given = table
    _read_question(settings, given)
    _read_precision(settings, given)
    _read_membership(settings, given)
    _read_dynamics(settings, given)
    _read_widths(settings, given)

    # Nodes that differ in any of these cannot compute together, and get no session.
    s = settings
    added = ["%s=%s" % (name, s.given[name]) for name in _DIALECT_2 if name in s.given]
    agreed = [
        given.get("id"), s.mode, s.hardened, s.every_round, s.key_bits, s.low, s.high, s.decimals,
        s.tolerance, s.coupling[0], s.coupling[1], s.step,
    ]  # fmt: skip
    s.dialect = 2 if added else 1
    if (given.count("dialect", 1, 3, s.dialect) == 3 or s.deadline) and not s.revise:
        s.dialect = 3  # each node has its own deadline, but all or none must have one
        added.append("dialect=3 deadline=%d grid=%d" % (s.deadline > 0, s.period * s.aligned))
    if given.get("dialect", 3) < s.dialect:
        raise refuse("dialect", "is too low for the other settings; make it 3, or leave it out")
    if any(name in table for name in _PRIVACY):
        from .privacy import read_privacy

        read_privacy(s, given)
    _read_vectors(s, given)
    for name in _SHARED_IF_SET:
        added += ["%s=%d" % (name, getattr(s, name))] if getattr(s, name) else []
    s.digest = sha256(("hushmean 1 " + " ".join(map(str, agreed + added))).encode()).digest()
    s.tag = s.digest[:2]
    return s


def _read_question(s: Settings, given: Given) -> None:
    s.method = given.choice("method", METHODS)
    s.exact = s.method == "exact"
    s.mode = given.choice("mode", MODES)
    s.averaging = s.mode in ("average", "weighted")
    s.hardened = given.choice("profile", PROFILES) == "hardened"
    s.every_round = given.choice("encrypt", SCHEDULES) == "every-round" and not s.exact
    s.trace = given.flag("trace")
    s.length = given.count("length", 1, MAX_LENGTH)
    ranks = s.mode in ("median", "quantile")
    binned = s.mode == "histogram" or (ranks and "epsilon" in s.given)
    s.bins = given.count("bins", 1, _MOST_IN_DATAGRAMS, 10) if binned else 0
    s.vector = "length" in s.given or s.mode == "histogram"
    if ("quantile" in s.given) != (s.mode == "quantile"):
        raise refuse("quantile", "goes with the quantile mode, which needs one from 0 to 1")
    if ranks:
        s.quantile = ONE // 2 if s.mode == "median" else given.number("quantile", RATIO_PLACES, 0)
        if s.quantile > ONE:
            raise refuse("quantile", "must be at most 1")
    if "bins" in s.given and not s.bins:
        raise refuse("bins", "is only for the histogram mode, or a quantile with noise")
    if s.bins and s.length > 1:
        raise refuse("length", "must be 1: a histogram counts one number from each node")
    if s.exact and not s.hardened:
        raise refuse("profile", "paper needs the consensus method, which is the paper's")
    if s.exact and s.trace:
        raise refuse("trace", "needs the consensus method; the exact one has no states to log")
    if not s.exact and s.mode not in CONSENSUS_MODES:
        raise refuse("mode", "%s needs the exact method; consensus cannot compute it" % s.mode)
    if not s.exact and s.vector:
        raise refuse("length", "needs the exact method; consensus takes one number")


def _read_precision(s: Settings, given: Given) -> None:
    tolerance = given.number("tolerance", RATIO_PLACES, 1)
    s.places = max(0, RATIO_PLACES + 1 - len(str(tolerance)))
    usual = s.places + 3 if s.hardened else max(5, s.places + 2)  # Q = 10^5
    # Rounding the inputs must stay within the tolerance, over many nodes or a wide range.
    if s.mode == "sum":
        usual += 2
    elif s.mode == "variance":
        low, high = given.pair("range", RATIO_PLACES)
        usual = s.places + 2 + len(str((high - low) // ONE))
    fewest = s.places + (1 if s.exact and s.averaging else 2)
    s.decimals = given.count("decimals", fewest, max(usual, RATIO_PLACES + 3), usual)
    s.tolerance = tolerance * 10**s.decimals // ONE
    s.low, s.high = given.pair("range", s.decimals)


def _read_membership(s: Settings, given: Given) -> None:
    s.revise = given.flag("revise", given.get("dialect") != 3)
    s.allow_exposed = given.flag("allow_exposed")
    s.everyone = given.get("min_nodes") == "all"
    least = 2 if s.everyone else given.get("min_nodes", 3)
    if type(least) is not int or least < 2:
        raise refuse("min_nodes", 'must be "all", or a whole number from 2 up')
    if "min_nodes" in s.given and not (s.exact or s.everyone):
        raise refuse("min_nodes", 'must be "all" with consensus, which does not count its nodes')
    # A majority moves as members come and go, and nodes that differ in it must still meet.
    s.min_nodes = given.count("quorum", 2, 1 << 20) if "quorum" in s.given else least
    s.period = given.number("period", 6, 0)
    s.deadline = given.number("deadline", 6, 1000) if "deadline" in s.given else 0
    s.aligned = given.flag("aligned")
    if s.deadline and s.revise:
        raise refuse("deadline", "needs revise = false")
    if s.aligned and not (s.deadline and s.period and s.period % 1_000_000 == 0):
        raise refuse("aligned", "needs a deadline, and a period of whole seconds")
    if 0 < s.period <= s.deadline:
        raise refuse("deadline", "must be shorter than the period")
    s.join_timeout = given.number("join_timeout", 6, 1)
    s.leave_timeout = given.number("leave_timeout", 6, 1000)
    s.compute_timeout = given.number("compute_timeout", 6, 0)
    s.retry = given.number("retry", 6, 1000)


def _read_vectors(s: Settings, given: Given) -> None:
    for name in ("stream", "max_weight"):
        if given.get(name, False) is not False and not (s.exact and s.dialect == 3):
            raise refuse(name, "needs the exact method, dialect = 3, and no revising")
    if given.flag("stream"):
        if not s.vector:
            raise refuse("stream", "is for vectors, and needs a length")
        s.stream, s.piece_bytes = True, _STREAM_PIECE
    elif s.length > _MOST_IN_DATAGRAMS:
        raise refuse("length", "above 1000000 needs stream = true, and CPython at every node")
    if "max_weight" in s.given:
        if s.mode != "average" or s.epsilon:
            raise refuse("max_weight", "goes with the average mode, without noise")
        whole = given.number("max_weight", RATIO_PLACES, ONE) // ONE
        s.weight_places = max(0, _WEIGHT_DIGITS - len(str(whole)))
        s.max_weight = given.number("max_weight", s.weight_places, 1)


def _read_dynamics(s: Settings, given: Given) -> None:
    usual = ("0.8", "0.99") if s.hardened else ("0.01", "0.99")
    s.coupling = given.pair("coupling", RATIO_PLACES, usual)
    s.unit_weight = ONE if s.mode == "weighted" else 1
    global_step = s.averaging and not s.hardened
    if s.coupling[0] < ONE // 1000:
        raise refuse("coupling", "must start at 0.001 or above")
    if not global_step and s.coupling[1] > ONE - ONE // 1000:
        raise refuse("coupling", "must end at 0.999 or below to converge")
    s.step = given.number("step", RATIO_PLACES, 1) if global_step else 0

    s.momentum = given.number("momentum", RATIO_PLACES, 0)
    s.gain = given.number("gain", RATIO_PLACES, 1)
    s.momentum_rounds = given.count("momentum_rounds", 0, 1 << 30)
    if s.momentum >= ONE:
        raise refuse("momentum", "must be below 1")
    # No graph's spectrum passes twice the mean coupling squared.
    unstable = s.gain * sum(s.coupling) ** 2 >= 4 * (ONE + s.momentum) * ONE**2
    if unstable and s.momentum_rounds:
        raise refuse("gain", "must stay below (1 + momentum) / mean coupling^2")


def _read_widths(s: Settings, given: Given) -> None:
    s.encrypts_often = not s.exact and (s.every_round or s.period > 0)
    s.key_bits = 0
    if s.exact:
        return
    from ..paillier import check_key_bits

    s.key_bits = given.count("key_bits", 0, 1 << 30)
    try:
        check_key_bits(s.key_bits)
    except InputError as error:
        raise SettingError(str(error), "key_bits")
    bits = bit_length(max(s.high - s.low, s.high, -s.low))
    if s.averaging:
        bits += GUARD_BITS + MASK_BITS + HEADROOM_BITS
        bits += WEIGHT_RATIO_BITS if s.mode == "weighted" else 0
    s.state_limit = 1 << bits
    # Mend 2: a coupling has more bits than any state.
    s.coupling_unit = 1 << max(128, bits + 8) if s.hardened else 100_000
    if bits + max(bit_length(s.coupling_unit), 32) + 6 > s.key_bits:
        raise refuse("key_bits", "is too small for this range and tolerance")
