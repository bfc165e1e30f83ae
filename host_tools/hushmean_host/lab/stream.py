"""One node's raw output, sorted into records, frames and noise, with the gaps counted."""

from __future__ import annotations

import json
from collections import deque
from collections.abc import Callable
from typing import Any

from hushmean_node.log import lines

from ..events.kinds import is_event

Record = dict[str, Any]  # an event with its stamps, as the rig's users get it

_STAMPS = {"boot", "seq", "uptime_ms"}


def parse_record(line: bytes) -> Record | None:
    payload = lines.decode(lines.RECORD, line)
    try:
        record = json.loads(payload or b"")
    except (ValueError, RecursionError):
        return None
    return dict(record) if is_event(record) and record.keys() >= _STAMPS else None


class NodeStream:
    def __init__(
        self,
        on_record: Callable[[Record], None],
        on_frame: Callable[[bytes, bytes], None] = lambda recipient, datagram: None,
        on_text: Callable[[str], None] = lambda text: None,
    ) -> None:
        self.last_text: deque[str] = deque(maxlen=12)
        self._on_record = on_record
        self._on_frame = on_frame
        self._on_text = on_text
        self._splitter = lines.Splitter()
        self._boot: str | None = None
        self._next = 0
        self._sleeps_deeply = False  # so a new boot is no mishap

    def heard(self, data: bytes) -> None:
        for line in self._splitter.feed(data):
            if record := parse_record(line):
                self._take(record)
            elif frame := lines.decode_frame(line):
                self._on_frame(*frame)
            elif lines.RECORD in line or lines.FRAME in line:
                self.note("damaged-line")
            elif line.strip():
                text = line.decode("utf-8", "backslashreplace").strip()
                text = "".join(c if c.isprintable() else "\ufffd" for c in text)
                self.last_text.append(text)
                self._on_text(text)

    def note(self, event: str, **fields: object) -> None:
        self._on_record({"event": event, **fields})

    def _take(self, record: Record) -> None:
        if record["boot"] != self._boot:
            if self._boot is not None and not self._sleeps_deeply:
                self.note("reset")
            self._boot, self._next = record["boot"], 0
        if record["seq"] < self._next:
            return  # a repeat
        if record["seq"] > self._next:
            self.note("missed", count=record["seq"] - self._next)
        self._next = record["seq"] + 1
        if record["event"] in ("sleep", "boot"):
            self._sleeps_deeply = bool(record.get("deep"))
        self._on_record(record)
