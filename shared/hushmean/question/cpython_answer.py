"""An answer of megabytes, which a growing bytearray would move from one place to the next."""

from __future__ import annotations

from typing import Any

import numpy as np

from .answer import Answer

_WORD = 8


class LongAnswer(Answer):
    """Its room is set aside at the first byte. The system gives no page of it before it is used."""

    _room: memoryview | None = None

    def add(self, more: Any) -> None:
        if self._room is None:
            spare = -self.size % _WORD  # so that the lanes, with which it ends, are aligned
            self._room = np.empty(spare + self.size, np.uint8).data[spare:]
        have = len(self.data)
        self._room[have : have + len(more)] = more
        self.data = self._room[: have + len(more)]  # type: ignore[assignment]
