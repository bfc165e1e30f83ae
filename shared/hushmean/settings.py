"""What a fleet agrees on beforehand, checked against the paper's theorems (docs/fleet.md)."""

from hashlib import sha256

from . import fixed
from .errors import InputError
from .integers import bit_length, divide
from .paillier import check_key_bits

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MODES = ("average", "weighted", "max", "min")
PROFILES = ("hardened", "paper")
SCHEDULES = ("every-round", "first-round")

RATIO_PLACES = 24
ONE: int = 10**RATIO_PLACES  # weights, couplings, steps and momentum count in 1/ONE

GUARD_BITS = 16  # below the inputs' last decimal, so that rounding cannot stall a run
MASK_BITS = 24  # a mask exceeds the width of the range by this much
HEADROOM_BITS = 28  # for sums of masks, and for momentum to overshoot
WEIGHT_RATIO_BITS = 20  # the heaviest node over the lightest
MAX_NEIGHBOURS = 64

# Numbers with a point are text, so that they mean the same on every platform. None stands for
# a default that depends on other settings.
DEFAULTS: "dict[str, Any]" = {
    "id": "",
    "mode": "average",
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
    "allow_exposed": False,
    "trace": False,
    "period": "0",
    "join_timeout": "60",
    "leave_timeout": "120",
    "retry": "0.2",
}


class SettingError(InputError):
    """`args[0]` is the message, and `args[1]` the setting at fault."""

    def __str__(self) -> str:
        return str(self.args[0])


def _refuse(name: str, complaint: str) -> SettingError:
    return SettingError("%s %s" % (name, complaint), name)


class Settings:
    """Validated settings as integers: inputs in 10^-decimals, times in microseconds."""

    def __init__(self, given: "dict[str, Any]") -> None:
        for name in given:
            if name not in DEFAULTS:
                raise _refuse(name, "is not a setting")
        self.given = given
        self.mode = self._choice("mode", MODES)
        self.averaging = self.mode in ("average", "weighted")
        self.hardened = self._choice("profile", PROFILES) == "hardened"
        self.every_round = self._choice("encrypt", SCHEDULES) == "every-round"
        self.allow_exposed = self._flag("allow_exposed")
        self.trace = self._flag("trace")
        self.period = self._number("period", 6, 0)
        self.encrypts_often = self.every_round or self.period > 0  # enough to repay tables
        self.join_timeout = self._number("join_timeout", 6, 1)
        self.leave_timeout = self._number("leave_timeout", 6, 1000)
        self.retry = self._number("retry", 6, 1000)
        self._read_precision()
        self._read_dynamics()
        self._read_widths()

        # Nodes that differ in any of these cannot compute together, and get no session.
        agreed = (
            self._get("id"), self.mode, self.hardened, self.every_round, self.key_bits, self.low,
            self.high, self.decimals, self.tolerance, self.coupling[0], self.coupling[1], self.step,
        )  # fmt: skip
        self.digest = sha256(("hushmean 1 " + " ".join(map(str, agreed))).encode()).digest()
        self.tag = self.digest[:2]

    def parse_value(self, text: str) -> int:
        value = fixed.parse(text, self.decimals)
        if not self.low <= value <= self.high:
            raise InputError("is outside the fleet's range, %s to %s" % tuple(self._get("range")))
        return value

    def parse_weight(self, text: str) -> int:
        """A node's weight; in every mode but `weighted`, all are 1."""
        if self.mode != "weighted":
            return 1
        weight = fixed.parse(text, RATIO_PLACES, exact=True)
        if weight <= 0:
            raise InputError("must be positive")
        return weight

    def render(self, result: int) -> str:
        """A mean to the tolerance's decimals; a maximum or minimum with all the digits it has."""
        places = self.places
        while not self.averaging and result % 10 ** (self.decimals - places):
            places += 1
        return fixed.render(divide(result, 10 ** (self.decimals - places)), places)

    def check_step(self, degree: int, weight: int) -> None:
        """Theorems 1 and 5, for the highest degree and lowest weight: a_hi^2 < w / (step degree).

        The hardened profile picks each edge's step so that this holds for any a_hi < 1.
        """
        if self.step * degree * self.coupling[1] ** 2 * self.unit_weight >= weight * ONE**3:
            raise _refuse(
                "step",
                "is too large to converge: step * %d neighbours * highest coupling^2 must stay "
                "below the lowest weight" % degree,
            )

    def _read_precision(self) -> None:
        tolerance = self._number("tolerance", RATIO_PLACES, 1)
        self.places = max(0, RATIO_PLACES + 1 - len(str(tolerance)))
        usual = self.places + 3 if self.hardened else max(5, self.places + 2)  # Q = 10^5
        self.decimals = self._count("decimals", self.places + 2, RATIO_PLACES + 3, usual)
        self.tolerance: int = tolerance * 10**self.decimals // ONE
        self.low, self.high = self._pair("range", self.decimals, None)

    def _read_dynamics(self) -> None:
        usual = ("0.8", "0.99") if self.hardened else ("0.01", "0.99")
        self.coupling = self._pair("coupling", RATIO_PLACES, usual)
        self.unit_weight = ONE if self.mode == "weighted" else 1
        global_step = self.averaging and not self.hardened
        if self.coupling[0] < ONE // 1000:
            raise _refuse("coupling", "must start at 0.001 or above")
        if not global_step and self.coupling[1] > ONE - ONE // 1000:
            raise _refuse("coupling", "must end at 0.999 or below to converge")
        self.step = self._number("step", RATIO_PLACES, 1) if global_step else 0

        self.momentum = self._number("momentum", RATIO_PLACES, 0)
        self.gain = self._number("gain", RATIO_PLACES, 1)
        self.momentum_rounds = self._count("momentum_rounds", 0, 1 << 30, 0)
        if self.momentum >= ONE:
            raise _refuse("momentum", "must be below 1")
        # No graph's spectrum passes twice the mean coupling squared.
        unstable = self.gain * sum(self.coupling) ** 2 >= 4 * (ONE + self.momentum) * ONE**2
        if unstable and self.momentum_rounds:
            raise _refuse("gain", "must stay below (1 + momentum) / mean coupling^2")

    def _read_widths(self) -> None:
        self.key_bits = self._count("key_bits", 0, 1 << 30, 0)
        try:
            check_key_bits(self.key_bits)
        except InputError as error:
            raise SettingError(str(error), "key_bits")
        bits = bit_length(max(self.high - self.low, self.high, -self.low))
        if self.averaging:
            bits += GUARD_BITS + MASK_BITS + HEADROOM_BITS
            bits += WEIGHT_RATIO_BITS if self.mode == "weighted" else 0
        self.state_limit = 1 << bits
        # Mend 2: a coupling has more bits than any state.
        self.coupling_unit = 1 << max(128, bits + 8) if self.hardened else 100_000
        if bits + max(bit_length(self.coupling_unit), 32) + 6 > self.key_bits:
            raise _refuse("key_bits", "is too small for this range and tolerance")

    def _get(self, name: str) -> "Any":
        return self.given.get(name, DEFAULTS[name])

    def _choice(self, name: str, choices: "tuple[str, ...]") -> str:
        if self._get(name) not in choices:
            raise _refuse(name, "must be one of " + ", ".join(choices))
        return str(self._get(name))

    def _flag(self, name: str) -> bool:
        if not isinstance(self._get(name), bool):
            raise _refuse(name, "must be true or false")
        return bool(self._get(name))

    def _count(self, name: str, least: int, most: int, usual: int) -> int:
        value = usual if self._get(name) is None else self._get(name)
        if type(value) is not int or not least <= value <= most:
            raise _refuse(name, "must be a whole number from %d to %d" % (least, most))
        return value

    def _number(self, name: str, places: int, least: int) -> int:
        if self._get(name) is None:
            raise _refuse(name, "is needed by this profile")
        value = _decimal(name, self._get(name), places)
        if value < least:
            smallest = fixed.render(*fixed.split(fixed.render(least, places)))
            raise _refuse(
                name, "must be positive" if least == 1 else "must be at least " + smallest
            )
        return value

    def _pair(self, name: str, places: int, usual: "Any") -> "tuple[int, int]":
        pair = usual if self._get(name) is None else self._get(name)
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
