"""The fleet's answer to each epoch's question, gathered from its nodes' records."""

from __future__ import annotations

from collections import Counter, OrderedDict, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from .kinds import Event, Result, Status

_MOST_OPEN = 1024  # a node's word on an epoch counts until so many newer ones have begun
_BRIEF, _LINE = 3, 36  # the elements that stand for a vector of more than so many characters


class Answer(NamedTuple):
    """What one node holds."""

    values: tuple[str, ...]  # of a long vector, only those that a record has room for
    length: int | None  # None for one number
    readings: int | None  # how many it is made of
    partial: bool

    def begins(self, vector: Sequence[str]) -> bool:
        return tuple(vector[: len(self.values)]) == self.values

    def __str__(self) -> str:
        return brief(self.values, self.length) if self.length else self.values[0]


def answer_in(record: Result | Status) -> Answer | None:
    result, count, partial = record["result"], record.get("count"), record["partial"]
    if isinstance(result, list):
        return Answer(tuple(result), record.get("length") or len(result), count, partial)
    return None if result is None else Answer((result,), None, count, partial)


def brief(result: str | Sequence[str], length: int | None = None) -> str:
    """A result for a line of text, however long a vector it is."""
    if isinstance(result, str):
        return result
    length = length or len(result)
    whole = ", ".join(result[:_LINE])
    if length <= _BRIEF + 1 or (length == len(result) and len(whole) <= _LINE):
        return f"[{whole}]"
    return f"[{', '.join(result[:_BRIEF])} and {length - _BRIEF:,} more]"


class Epoch(NamedTuple):
    number: int
    time: float  # of its last result, or of its start if it has none
    seconds: float | None  # from the first node's start to the last result, if both were logged
    answer: Answer | None  # what most nodes hold
    holders: int  # nodes with those values
    others: int  # nodes with other values, as when the network has split
    rounds: int | None
    start: int | None = None  # Unix time, if epochs are aligned
    missing: tuple[str, ...] = ()  # nodes that a partial result lacks, as far as the logs show


@dataclass
class _Open:
    time: float
    began: float | None = None
    rounds: int | None = None
    held: dict[str, Answer] = field(default_factory=dict)
    distinct: dict[Answer, Answer] = field(default_factory=dict)  # so that nodes share one copy
    start: int | None = None
    partners: dict[str, tuple[str, ...]] = field(default_factory=dict)  # in each's last attempt
    told: set[str] = field(default_factory=set)  # hold a result that lacks their own reading
    left_out: set[str] = field(default_factory=set)  # by some neighbour
    withheld: set[str] = field(default_factory=set)  # only forwarded in their last attempt

    def as_epoch(self, number: int, names: Iterable[str]) -> Epoch:
        seconds = None if self.began is None else round(self.time - self.began, 4)
        if not self.held:
            return Epoch(number, self.time, None, None, 0, 0, None)
        ((values, holders),) = Counter(a.values for a in self.held.values()).most_common(1)
        agreed = [answer for answer in self.held.values() if answer.values == values]
        answer = min(agreed, key=lambda own: own.partial)  # a latecomer calls any result partial
        others = len(self.held) - holders
        missing = self._missing(answer, names) if answer.partial else ()
        return Epoch(
            number, self.time, seconds, answer, holders, others, self.rounds, self.start, missing
        )

    def _missing(self, answer: Answer, names: Iterable[str]) -> tuple[str, ...]:
        """A result holds its holders' partners too, though they fail before it reaches them."""
        holders = (name for name, own in self.held.items() if own.values == answer.values)
        found = [name for name in holders if name not in self.told]
        members = set(found)
        for name in found:
            found += (fresh := set(self.partners.get(name, ())) - members)
            members |= fresh
        members -= self.withheld
        if len(members) < (answer.readings or 0):  # so silence shows nothing
            names = sorted(self.told | self.withheld)
        known = dict.fromkeys([*names, *sorted(self.left_out)])
        return tuple(name for name in known if name not in members)


class Epochs:
    """Hands each epoch to `on_epoch` once nothing more can be expected of it, oldest first.

    `names` are the nodes whose records it is given.
    """

    def __init__(
        self, names: Iterable[str], on_epoch: Callable[[Epoch], None] = lambda epoch: None
    ) -> None:
        self.answered: dict[str, int] = {}  # each node's latest epoch with a result
        self._on_epoch = on_epoch
        self._partners: dict[str, tuple[str, ...]] = dict.fromkeys(names, ())  # the latest
        self._open: OrderedDict[int, _Open] = OrderedDict()
        self._began: dict[str, tuple[int, float]] = {}
        self._left_out: dict[str, set[str]] = defaultdict(set)  # since each node's last attempt
        self._highest = -1

    def note(self, record: Event) -> None:
        if record["event"] == "attempt" or record["event"] == "paused":
            self._begin(record["node"], record.get("epoch", 0), record["time"])
            if record["event"] == "attempt":
                self._join(record["node"], record["epoch"], tuple(record.get("peers", ())))
        elif record["event"] == "withheld" and (epoch := self._open.get(record["epoch"])):
            epoch.withheld.add(record["node"])
        elif record["event"] == "left-out":
            self._left_out[record["node"]].add(record["peer"])
        elif record["event"] == "result" or record["event"] == "status":
            if answer := answer_in(record):
                self._hold(record, answer)
        elif record["event"] == "boot":
            self._began.pop(record["node"], None)
            self._left_out.pop(record["node"], None)

    def latest(self) -> Epoch | None:
        """The newest that has a result so far."""
        answered = (
            own.as_epoch(number, self._partners)
            for number, own in reversed(self._open.items())
            if own.held
        )
        return next(answered, None)

    def close(self) -> None:
        while self._open:
            self._close_oldest()

    def _begin(self, name: str, number: int, time: float) -> None:
        if self._began.get(name, (None,))[0] != number:
            self._began[name] = (number, time)
            if number > self._highest:  # a node that reboots passes through epoch 0
                self._enter(number, time)

    def _join(self, name: str, number: int, partners: tuple[str, ...]) -> None:
        if partners != self._partners[name]:  # or else the epochs share one copy
            self._partners[name] = partners
        left_out = self._left_out.pop(name, ())
        if epoch := self._open.get(number):
            epoch.partners[name] = self._partners[name]
            epoch.left_out.update(left_out)
            epoch.withheld.discard(name)

    def _hold(self, record: Result | Status, answer: Answer) -> None:
        name, number, time = record["node"], record["epoch"], record["time"]
        if number < self.answered.get(name, 0):  # the whole fleet has started again
            self.close()
            self.answered.clear()
            self._highest = -1
        self.answered[name] = number
        epoch = self._open.get(number) or self._enter(number, time)
        epoch.held[name] = epoch.distinct.setdefault(answer, answer)
        if record["event"] == "status":
            return
        epoch.start = record.get("epoch_time")
        if record.get("told"):
            epoch.told.add(name)
        else:
            epoch.time = max(epoch.time, time)
            epoch.rounds = max(epoch.rounds or 0, record.get("rounds", 0))
            begun, began = self._began.get(name, (None, time))
            if begun == number:
                epoch.began = began if epoch.began is None else min(epoch.began, began)

    def _enter(self, number: int, time: float) -> _Open:
        if len(self._open) == _MOST_OPEN:
            self._close_oldest()
        self._highest = max(self._highest, number)
        return self._open.setdefault(number, _Open(time))

    def _close_oldest(self) -> None:
        number, epoch = self._open.popitem(last=False)
        self._on_epoch(epoch.as_epoch(number, self._partners))
