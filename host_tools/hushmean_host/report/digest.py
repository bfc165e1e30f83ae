"""All that the report needs of a run, gathered in memory that does not grow with its length."""

from __future__ import annotations

import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from typing import IO

import msgspec

from ..events.epochs import Epoch, Epochs
from ..events.health import Health
from ..events.kinds import Event, Result, State, Tree
from ..events.outcome import Outcome
from ..lab.run_files import Run
from .gaps import Gaps, TreeGaps
from .interactions import Interactions

_IN_MEMORY = 4 << 20  # bytes of a scratch file; the rest goes to the run's directory
_MOST_STATES = 200_000

Trace = dict[str, list[tuple[int, float]]]  # each node's rounds and states


class Digest(ExitStack):
    def __init__(self, run: Run) -> None:
        super().__init__()
        self.run = run
        collected = _collected(run)
        self.health = {name: Health() for name in collected}
        self.outcome = Outcome(collected)
        self.interactions = Interactions(collected, self._scratch())
        self.trees: dict[str, Tree] = {}  # each node's last
        self.trace: Trace = {}  # of the last attempt that gave a result
        self.latest: Epoch | None = None  # with a result
        self.epoch_count = self.answered = self.width = 0
        self.unanswered = 0  # epochs before the latest that have no result
        self.absences = Counter[str]()  # from results
        self._gaps = Gaps(self.health, len(run.description["edges"]))
        self._tree_gaps = TreeGaps(len(collected))
        self._rows = self._scratch()
        self._epochs = Epochs(collected, self._keep)
        self._tracing: Trace = defaultdict(list)
        self._traced: tuple[int, ...] = ()
        for record in run.records():
            if record["node"] in self.health:  # a run that still goes on may have gained one
                self._note(record)
        self._epochs.close()
        self.missing_interactions = self._gaps.total() + self._tree_gaps.total()

    def epochs(self) -> Iterator[Epoch]:
        self._rows.seek(0)
        return map(msgspec.json.Decoder(Epoch).decode, self._rows)

    def _note(self, record: Event) -> None:
        name = record["node"]
        self.outcome.note(name, record)
        self.health[name].note(record)
        self._epochs.note(record)
        self._tree_gaps.note(record)
        if record["event"] == "interaction":
            self.interactions.note(record)
            self._gaps.note(record)
        elif record["event"] == "state":
            self._trace(record)
        elif record["event"] == "tree":
            self.trees[name] = record
        elif record["event"] == "result" and stage_of(record) == self._traced:
            self.trace = self._tracing
        elif record["event"] == "boot":
            self._traced = ()  # the whole fleet may be starting again

    def _trace(self, record: State) -> None:
        stage = stage_of(record)
        if stage > self._traced:
            self._traced, self._tracing = stage, defaultdict(list)
        if stage == self._traced:
            points = self._tracing[record["node"]]
            if len(points) > _MOST_STATES // len(self.health):
                del points[1::2]
            points.append((record["round"], float(record["state"])))

    def _keep(self, epoch: Epoch) -> None:
        self._rows.write(msgspec.json.encode(epoch) + b"\n")
        self.epoch_count += 1
        if epoch.answer:
            self.latest = epoch
            self.answered += 1
            self.absences.update(epoch.missing)
            self.unanswered = self.epoch_count - self.answered
            self.width = max(self.width, len(epoch.answer.values))

    def _scratch(self) -> IO[bytes]:
        where = str(self.run.directory)
        return self.enter_context(tempfile.SpooledTemporaryFile(_IN_MEMORY, dir=where))


def stage_of(record: State | Result | Tree) -> tuple[int, ...]:
    return (record["epoch"], *record.get("attempt", ()))


def _collected(run: Run) -> list[str]:
    """The nodes that have records. Others belong to other owners, or never spoke."""
    silent = set(run.description["nodes"])
    for record in run.records():
        silent.discard(record["node"])
        if not silent:
            break
    return [name for name in run.description["nodes"] if name not in silent]
