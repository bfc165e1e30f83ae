"""A fleet that answers epoch after epoch: its latest result, and each node's health."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Iterable

from rich.table import Table

from ..events.epochs import Answer, Epoch, Epochs, answer_in
from ..events.health import Health
from ..events.kinds import Event
from ..messages.numbers import figure, utc
from .conclusion import warn_partial
from .display import listed, table

_SILENCE = 15  # seconds; three status records
_REMEMBERED = 64  # epochs; nodes report on one at different times


class Monitor:
    def __init__(self, names: Iterable[str], clock: Callable[[], float] = time.monotonic) -> None:
        self.health = {name: Health() for name in names}
        self.epochs = Epochs(self.health)
        self._clock = clock
        self._origin = clock()  # of the records' times
        self._partial: deque[int] = deque(maxlen=_REMEMBERED)  # the epochs that were warned of

    def note(self, record: Event) -> None:
        self._origin = self._clock() - record["time"]
        self.health[record["node"]].note(record)
        self.epochs.note(record)
        if record["event"] == "result" or record["event"] == "status":
            self._caution(record["epoch"], answer_in(record))

    def summary(self) -> str:
        latest, ailing = self.epochs.latest(), self._ailing()
        line = self._tell(latest) if latest else "no result yet"
        complaints = (f"{name}: {complaint}" for name, complaint in ailing.items())
        return f"{line}; {listed(complaints, 4) if ailing else 'all nodes are well'}"

    def table(self, most: int) -> Table:
        """Nodes in trouble come first."""
        header = ("node", "health", "epoch", "heard s", "heap", "resets", "bad", "missed")
        ailing, rows = self._ailing(), []
        for name in sorted(self.health, key=lambda name: name not in ailing)[:most]:
            health = self.health[name]
            heard = None if health.heard_at is None else int(self._silence(health))
            rows.append((
                name, ailing.get(name, "well"), self.epochs.answered.get(name), heard,
                health.free_heap, health.seen["reset"], health.seen["bad-reading"], health.missed,
            ))  # fmt: skip
        return table(header, rows, text=2)

    def _caution(self, epoch: int, answer: Answer | None) -> None:
        if answer and answer.partial and epoch not in self._partial:
            self._partial.append(epoch)
            warn_partial(answer.readings, epoch)

    def _tell(self, epoch: Epoch) -> str:
        assert epoch.answer
        line = utc(epoch.start) if epoch.start else f"epoch {epoch.number}"
        line += f": {epoch.answer}" + " (partial)" * epoch.answer.partial
        if epoch.answer.readings is not None:
            line += f" from {epoch.answer.readings} readings"
        line += f" at {epoch.holders} of {len(self.health)} nodes"
        if epoch.seconds is not None:
            line += f" in {figure(epoch.seconds)} s"
        if epoch.missing:
            line += f", without {listed(epoch.missing, 4)}"
        return line + f", and another result at {epoch.others}" * bool(epoch.others)

    def _ailing(self) -> dict[str, str]:
        newest = max(self.epochs.answered.values(), default=0)
        complaints = {name: self._complaint(name, newest) for name in self.health}
        return {name: complaint for name, complaint in complaints.items() if complaint}

    def _complaint(self, name: str, newest: int) -> str | None:
        health, answered = self.health[name], self.epochs.answered.get(name)
        if health.gone:
            return health.gone
        if min(self._silence(health), self._clock() - self._origin - health.wakes_at) > _SILENCE:
            return "never heard" if health.heard_at is None else "silent"
        if health.clock_out:
            return f"its clock is {health.clock_out:+,} s out"
        if health.paused:
            return f"paused ({health.paused})"
        if health.exposed_to:
            return f"exposed to {health.exposed_to}"
        if health.lost:
            return "lost " + " and ".join(f"{peer} ({why})" for peer, why in health.lost.items())
        if answered is not None and answered < newest - 1:
            return f"no result since epoch {answered}"
        return None

    def _silence(self, health: Health) -> float:
        return self._clock() - self._origin - (health.heard_at or 0)
