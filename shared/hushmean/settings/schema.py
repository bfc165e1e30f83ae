"""Each setting's default and bounds, with the conditions of the paper's theorems."""

from hashlib import sha256

from ..errors import InputError
from ..numbers import fixed
from ..numbers.integers import bit_length
from . import GUARD_BITS, MASK_BITS, ONE, RATIO_PLACES, WEIGHT_RATIO_BITS, SettingError, Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

METHODS = ("consensus", "exact")
CONSENSUS_MODES = ("average", "weighted", "max", "min")
MODES = CONSENSUS_MODES + ("sum", "variance", "histogram")
PROFILES = ("hardened", "paper")
SCHEDULES = ("every-round", "first-round")

MAX_LENGTH = 1_000_000
HEADROOM_BITS = 28  # for sums of masks, and for momentum to overshoot

# Numbers with a point are text, so that they mean the same on every platform. None stands for
# a default that depends on other settings.
DEFAULTS: "dict[str, Any]" = {
    "id": "",
    "method": "consensus",
    "mode": "average",
    "length": 1,
    "bins": None,
    "profile": "hardened",
    "encrypt": "every-round",
    "key_bits": 2048,
    "range": ("-1000", "1000"),
    "tolerance": "0.001",
    "decimals": None,
    "coupling": None,
    "step": None,
    "momentum": "0",
    "gain": "1",
    "momentum_rounds": 0,
    "dialect": None,
    "revise": None,
    "min_nodes": None,
    "allow_exposed": False,
    "trace": False,
    "period": "0",
    "deadline": None,
    "aligned": False,
    "join_timeout": "60",
    "leave_timeout": "120",
    "compute_timeout": "3600",
    "retry": "0.2",
}

# Any of these switches the wire to dialect 2. They enter the digest only where they are
# present, so a fleet without them keeps the digest that nodes of dialect 1 compute.
_DIALECT_2 = ("method", "length", "bins", "revise", "min_nodes")


def _refuse(name: str, complaint: str) -> SettingError:
    return SettingError("%s %s" % (name, complaint), name)


def read_settings(table: "dict[str, Any]") -> Settings:
    """Check what the user gave, and work out the rest."""
    settings, given = Settings(), _Given(table)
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
        raise _refuse("dialect", "is too low for the other settings; make it 3, or leave it out")
    s.digest = sha256(("hushmean 1 " + " ".join(map(str, agreed + added))).encode()).digest()
    s.tag = s.digest[:2]
    return s


def _read_question(s: Settings, given: "_Given") -> None:
    s.method = given.choice("method", METHODS)
    s.exact = s.method == "exact"
    s.mode = given.choice("mode", MODES)
    s.averaging = s.mode in ("average", "weighted")
    s.hardened = given.choice("profile", PROFILES) == "hardened"
    s.every_round = given.choice("encrypt", SCHEDULES) == "every-round" and not s.exact
    s.trace = given.flag("trace")
    s.length = given.count("length", 1, MAX_LENGTH)
    s.bins = given.count("bins", 1, MAX_LENGTH, 10) if s.mode == "histogram" else 0
    s.vector = "length" in s.given or s.bins > 0
    if "bins" in s.given and not s.bins:
        raise _refuse("bins", "is only for the histogram mode")
    if s.bins and s.length > 1:
        raise _refuse("length", "must be 1: a histogram counts one number from each node")
    if s.exact and not s.hardened:
        raise _refuse("profile", "paper needs the consensus method, which is the paper's")
    if s.exact and s.trace:
        raise _refuse("trace", "needs the consensus method; the exact one has no states to log")
    if not s.exact and s.mode not in CONSENSUS_MODES:
        raise _refuse("mode", "%s needs the exact method; consensus cannot compute it" % s.mode)
    if not s.exact and s.vector:
        raise _refuse("length", "needs the exact method; consensus takes one number")


def _read_precision(s: Settings, given: "_Given") -> None:
    tolerance = given.number("tolerance", RATIO_PLACES, 1)
    s.places = max(0, RATIO_PLACES + 1 - len(str(tolerance)))
    usual = s.places + 3 if s.hardened else max(5, s.places + 2)  # Q = 10^5
    # Rounding the inputs must stay within the tolerance, over many nodes or a wide range.
    if s.mode == "sum":
        usual += 2
    elif s.mode == "variance":
        low, high = given.pair("range", RATIO_PLACES)
        usual = s.places + 2 + len(str((high - low) // ONE))
    s.decimals = given.count("decimals", s.places + 2, max(usual, RATIO_PLACES + 3), usual)
    s.tolerance = tolerance * 10**s.decimals // ONE
    s.low, s.high = given.pair("range", s.decimals)


def _read_membership(s: Settings, given: "_Given") -> None:
    s.revise = given.flag("revise", given.get("dialect") != 3)
    s.allow_exposed = given.flag("allow_exposed")
    s.everyone = given.get("min_nodes") == "all"
    least = 2 if s.everyone else given.get("min_nodes", 3)
    if type(least) is not int or least < 2:
        raise _refuse("min_nodes", 'must be "all", or a whole number from 2 up')
    if "min_nodes" in s.given and not (s.exact or s.everyone):
        raise _refuse("min_nodes", 'must be "all" with consensus, which does not count its nodes')
    s.min_nodes = least
    s.period = given.number("period", 6, 0)
    s.deadline = given.number("deadline", 6, 1000) if "deadline" in s.given else 0
    s.aligned = given.flag("aligned")
    if s.deadline and s.revise:
        raise _refuse("deadline", "needs revise = false")
    if s.aligned and not (s.deadline and s.period and s.period % 1_000_000 == 0):
        raise _refuse("aligned", "needs a deadline, and a period of whole seconds")
    if 0 < s.period <= s.deadline:
        raise _refuse("deadline", "must be shorter than the period")
    s.join_timeout = given.number("join_timeout", 6, 1)
    s.leave_timeout = given.number("leave_timeout", 6, 1000)
    s.compute_timeout = given.number("compute_timeout", 6, 0)
    s.retry = given.number("retry", 6, 1000)


def _read_dynamics(s: Settings, given: "_Given") -> None:
    usual = ("0.8", "0.99") if s.hardened else ("0.01", "0.99")
    s.coupling = given.pair("coupling", RATIO_PLACES, usual)
    s.unit_weight = ONE if s.mode == "weighted" else 1
    global_step = s.averaging and not s.hardened
    if s.coupling[0] < ONE // 1000:
        raise _refuse("coupling", "must start at 0.001 or above")
    if not global_step and s.coupling[1] > ONE - ONE // 1000:
        raise _refuse("coupling", "must end at 0.999 or below to converge")
    s.step = given.number("step", RATIO_PLACES, 1) if global_step else 0

    s.momentum = given.number("momentum", RATIO_PLACES, 0)
    s.gain = given.number("gain", RATIO_PLACES, 1)
    s.momentum_rounds = given.count("momentum_rounds", 0, 1 << 30)
    if s.momentum >= ONE:
        raise _refuse("momentum", "must be below 1")
    # No graph's spectrum passes twice the mean coupling squared.
    unstable = s.gain * sum(s.coupling) ** 2 >= 4 * (ONE + s.momentum) * ONE**2
    if unstable and s.momentum_rounds:
        raise _refuse("gain", "must stay below (1 + momentum) / mean coupling^2")


def _read_widths(s: Settings, given: "_Given") -> None:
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
        raise _refuse("key_bits", "is too small for this range and tolerance")


class _Given:
    """The user's settings, read one at a time. `usual` stands in for a default of None."""

    def __init__(self, given: "dict[str, Any]") -> None:
        for name in given:
            if name not in DEFAULTS:
                raise _refuse(name, "is not a setting")
        self._given = given

    def get(self, name: str, usual: "Any" = None) -> "Any":
        value = self._given.get(name, DEFAULTS[name])
        return usual if value is None else value

    def choice(self, name: str, choices: "tuple[str, ...]") -> str:
        if self.get(name) not in choices:
            raise _refuse(name, "must be one of " + ", ".join(choices))
        return str(self.get(name))

    def flag(self, name: str, usual: bool = False) -> bool:
        if not isinstance(self.get(name, usual), bool):
            raise _refuse(name, "must be true or false")
        return bool(self.get(name, usual))

    def count(self, name: str, least: int, most: int, usual: "int | None" = None) -> int:
        value = self.get(name, usual)
        if type(value) is not int or not least <= value <= most:
            raise _refuse(name, "must be a whole number from %d to %d" % (least, most))
        return value

    def number(self, name: str, places: int, least: int) -> int:
        if self.get(name) is None:
            raise _refuse(name, "is needed by this profile")
        value = _decimal(name, self.get(name), places)
        if value < least:
            smallest = fixed.shortest(least, places)
            raise _refuse(
                name, "must be positive" if least == 1 else "must be at least " + smallest
            )
        return value

    def pair(self, name: str, places: int, usual: "Any" = None) -> "tuple[int, int]":
        pair = self.get(name, usual)
        if not isinstance(pair, (list, tuple)) or len(pair) != 2:
            raise _refuse(name, "must be two numbers, [low, high]")
        low, high = _decimal(name, pair[0], places), _decimal(name, pair[1], places)
        if low >= high:
            raise _refuse(name, "must go from a lower number to a higher")
        return low, high


def _decimal(name: str, value: "Any", places: int) -> int:
    try:
        return fixed.parse(str(value), places)
    except InputError as error:
        raise _refuse(name, str(error))
