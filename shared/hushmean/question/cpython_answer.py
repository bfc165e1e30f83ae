"""An answer of megabytes, which a growing bytearray would move from one place to the next."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from ..link.cpython_message import Joined
from .answer import Answer

_WORD = 8


class LongAnswer(Answer):
    """Its room is set aside at the first byte. The system gives no page of it before it is used."""

    _join: Any = Joined
    _room: memoryview | None = None

    def add(self, more: Any) -> None:
        have = len(self.data)
        if not have:
            spare = -self.size % _WORD  # so that the lanes, with which it ends, are aligned
            with suppress(MemoryError, ValueError):  # the size is only a neighbour's word
                self._room = np.empty(spare + self.size, np.uint8).data[spare:]
        if self._room is None:
            super().add(more)
        else:
            self._room[have : have + len(more)] = more
            self.data = self._room[: have + len(more)]  # type: ignore[assignment]
