"""Waiting for input on Windows, which has no `select.poll`."""

import select
import time
from collections.abc import Sequence
from typing import Any


class Selector:
    def __init__(self, streams: Sequence[Any]) -> None:
        self._streams = streams

    def poll(self, wait_ms: int) -> bool:
        if self._streams:
            return bool(select.select(self._streams, (), (), wait_ms / 1000)[0])
        time.sleep(wait_ms / 1000)  # Windows refuses to select among none
        return False
