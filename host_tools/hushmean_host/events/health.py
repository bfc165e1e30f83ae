"""How one node has fared, as told by its records."""

from __future__ import annotations

from collections import Counter

from .kinds import Event


class Health:
    def __init__(self) -> None:
        self.seen: Counter[str] = Counter()  # records of each kind
        self.heard_at: float | None = None
        self.wakes_at = 0.0  # from its last sleep
        self.arith: str | None = None
        self.free_heap: int | None = None  # the lowest
        self.missed = 0
        self.gone: str | None = None  # why the collector hears nothing from it
        self.paused: str | None = None  # the reason
        self.lost: dict[str, str] = {}  # neighbours with no session, and why
        self.exposed_to: str | None = None
        self.clock_out = 0  # seconds ahead of its neighbours
        # A node's counters are running totals that start again at each boot.
        self._boot: str | None = None
        self._dropped: dict[str, int] = {}
        self._dropped_before: Counter[str] = Counter()

    @property
    def dropped(self) -> dict[str, int]:
        return dict(self._dropped_before + Counter(self._dropped))

    def note(self, record: Event) -> None:
        if "seq" in record:  # not the collector's word
            self.heard_at, self.gone = record["time"], None
        if record["event"] == "interaction":
            return  # between collections, free memory swings down to nothing and says little
        self.seen[record["event"]] += 1
        if heap := record.get("heap"):
            self.free_heap = min(heap, self.free_heap or heap)
        if record["event"] == "boot":
            self.arith = self.arith or record.get("arith")
            self.paused, self.lost = None, {}
        elif record["event"] == "paused":
            self.paused = record["reason"]
        elif record["event"] == "attempt":
            self.paused = self.exposed_to = None
        elif record["event"] == "result":
            self.paused, self.clock_out = None, 0
        elif record["event"] == "clock-out":
            self.clock_out = record["seconds"]
        elif record["event"] == "exposed" and "reason" not in record:
            self.exposed_to = record["peer"]
        elif record["event"] == "session-down" or record["event"] == "mismatch":
            self.lost[record["peer"]] = record["reason"]
        elif record["event"] == "session-up":
            self.lost.pop(record["peer"], None)
        elif record["event"] in ("exited", "port-lost", "crash", "held"):
            self.gone = record["event"]
        elif record["event"] == "sleep":
            self.wakes_at = record["time"] + record["ms"] / 1000
        elif record["event"] == "missed":
            self.missed += record["count"]
        elif record["event"] == "status":
            if record.get("boot") != self._boot:
                self._dropped_before.update(self._dropped)
            self._boot, self._dropped = record.get("boot"), record["dropped"]
