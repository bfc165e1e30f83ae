"""`select.poll` for Windows, which has none."""

import select
import time
from collections.abc import Sequence
from typing import Any

POLLIN, POLLOUT = getattr(select, "POLLIN", 1), getattr(select, "POLLOUT", 4)


class Selector:
    def __init__(self, streams: Sequence[Any]) -> None:
        self._events = dict.fromkeys(streams, POLLIN)

    def register(self, stream: Any, event: int) -> None:
        self._events[stream] = event

    def unregister(self, stream: Any) -> None:
        del self._events[stream]

    def poll(self, wait_ms: int) -> list[tuple[int, int]]:
        events = self._events
        if not events:
            time.sleep(wait_ms / 1000)  # Windows refuses to select among none
            return []
        reading, writing = ([s for s in events if events[s] == e] for e in (POLLIN, POLLOUT))
        # There a connection that is refused shows only in the third list.
        ready = set().union(*select.select(reading, writing, writing, wait_ms / 1000))
        return [(stream.fileno(), events[stream]) for stream in ready]
