"""Every kind of event, as a type (docs/formats.md says what the fields mean).

Nodes emit plain dictionaries and never import this. On the host, a test of `event["event"]`
narrows an `Event` to its kind, and `is_event` holds what comes from outside to these types.
"""

from typing import Annotated, Literal, NotRequired, TypedDict, TypeGuard, get_args

import msgspec

Count = Annotated[int, msgspec.Meta(ge=0, lt=1 << 62)]  # so that two add up within 64 bits
Number = Annotated[str, msgspec.Meta(pattern=r"\A-?[0-9]{1,200}(\.[0-9]{1,200})?\Z")]
Vector = Annotated[list[Number], msgspec.Meta(min_length=1)]


class _Stamped(TypedDict, total=False):
    """What an event gains on its way to a log. The simulator's have none of it."""

    id: str
    boot: str
    seq: Count
    uptime_ms: Count
    heap: Count | None
    node: str
    time: Annotated[float, msgspec.Meta(ge=0, le=1e10)]


class _Staged(_Stamped):
    epoch: Count
    attempt: tuple[Count, ...]


# From the core.


class Attempt(_Staged):
    event: Literal["attempt"]
    peers: NotRequired[list[str]]


class Interaction(_Staged):
    event: Literal["interaction"]
    round: Count
    peer: str
    lead: bool
    compute_us: Count
    rtt_us: Count
    sent: Count
    received: Count
    largest: Count
    retries: Count
    direction: NotRequired[Literal["up", "down"]]


class State(_Staged):
    event: Literal["state"]
    round: Count
    state: Number


class Tree(_Staged):
    event: Literal["tree"]
    parent: str | None
    children: list[str]
    count: Count | None


class _Answered(_Stamped):
    epoch: Count
    partial: bool
    count: NotRequired[Count | None]
    length: NotRequired[Count | None]


class Result(_Answered):
    event: Literal["result"]
    result: Number | Vector
    attempt: NotRequired[tuple[Count, ...]]
    rounds: NotRequired[Count]
    told: NotRequired[bool]
    epoch_time: NotRequired[Count]


class Values(_Stamped):
    event: Literal["values"]
    epoch: Count
    at: Count
    values: Vector


class Trouble(_Stamped):
    event: Literal["void", "bad-reading"]
    reason: str


class Withheld(_Staged):
    event: Literal["withheld"]
    reason: str


class Paused(_Stamped):
    event: Literal["paused"]
    epoch: NotRequired[Count]
    reason: str
    count: NotRequired[Count]


class AboutPeer(_Stamped):
    event: Literal["session-up", "key-retired"]
    peer: str


class Exposed(_Stamped):
    """To `peer`; or with a `reason`, it is the peer that may be exposed, and this node is why."""

    event: Literal["exposed"]
    peer: str
    reason: NotRequired[str]


class PeerTrouble(_Stamped):
    event: Literal["session-down", "mismatch", "left-out"]
    peer: str
    reason: str


class ClockOut(_Stamped):
    event: Literal["clock-out"]
    seconds: int


class Notice(_Stamped):
    event: Literal["key-made", "overflow"]


# From the node's program.


class Boot(_Stamped):
    event: Literal["boot"]
    name: NotRequired[str]
    version: NotRequired[str]
    method: NotRequired[str]
    arith: NotRequired[str | None]
    key_bits: NotRequired[Count | None]
    insecure: NotRequired[bool]


class Status(_Answered):
    event: Literal["status"]
    result: Number | Vector | None
    dropped: dict[str, Count]


class Sleep(_Stamped):
    event: Literal["sleep"]
    epoch: Count
    deep: bool
    ms: Count


class _InCode(_Stamped):
    during: str | None
    file: str | None
    line: int | None


class ScriptError(_InCode):
    event: Literal["script-error"]
    error: str


class BrokerUp(_Stamped):
    event: Literal["broker-up"]
    broker: str


class BrokerDown(_Stamped):
    event: Literal["broker-down"]
    broker: str
    reason: str


class WifiUp(_Stamped):
    event: Literal["wifi-up"]
    address: str


class WifiTrouble(_Stamped):
    event: Literal["wifi-down", "wifi-restart"]
    reason: str
    status: NotRequired[int | None]


# From the collector.


class Missed(_Stamped):
    event: Literal["missed"]
    count: Count


class Exited(_Stamped):
    event: Literal["exited"]
    status: int | None


class Crash(_InCode):
    event: Literal["crash"]
    error: str


class Held(_InCode):
    event: Literal["held"]
    seconds: Count


class Watchdog(_InCode):
    event: Literal["watchdog"]


class Reset(_Stamped):
    event: Literal["reset"]
    cause: NotRequired[str | None]


class WrongBoard(_Stamped):
    event: Literal["wrong-board"]
    port: str | None
    holds: str


class LowMemory(_Stamped):
    event: Literal["low-memory"]
    free: Count
    needed: Count


class Observed(_Stamped):
    event: Literal["damaged-line", "port-lost", "port-found"]


class _Unknown(_Stamped):
    event: str


Event = (
    Attempt | Interaction | State | Tree | Result | Values | Trouble | AboutPeer | Exposed
    | PeerTrouble | Withheld | Paused | Notice | ClockOut
    | Boot | Status | Sleep | ScriptError | BrokerUp | BrokerDown | WifiUp | WifiTrouble
    | Missed | Exited | Crash | Held | Watchdog | Reset | WrongBoard | LowMemory | Observed
)  # fmt: skip

KINDS: dict[str, type] = {
    name: kind for kind in get_args(Event) for name in get_args(kind.__annotations__["event"])
}


def is_event(record: object) -> TypeGuard[Event]:
    """Unknown kinds and extra fields pass, so that newer nodes can say more."""
    if not isinstance(record, dict) or not isinstance(name := record.get("event"), str):
        return False
    try:
        msgspec.convert(record, KINDS.get(name, _Unknown))
    except (msgspec.ValidationError, UnicodeError):
        return False
    return True
