"""A long message as its parts arrive, in any order and any number of times."""

from __future__ import annotations

from ..errors import Violation

_LONGEST = 1 << 19  # bytes of a message
_MOST_PARTS = 24  # that are kept apart, for each keeps its whole datagram alive


class Assembly:
    def __init__(self, size: int) -> None:
        self.size = size
        self.held = 0  # every byte before this has come
        self._parts: list[bytes | memoryview] = []
        self._early: dict[int, memoryview] = {}

    def add(self, at: int, data: memoryview) -> None:
        early = self._early
        if not at + len(data) <= self.size <= _LONGEST:
            raise Violation("malformed-message")
        early[at] = data
        while early and (at := min(early)) <= self.held:
            self._parts.append(early.pop(at)[self.held - at :])
            self.held += len(self._parts[-1])
        if len(self._parts) > _MOST_PARTS:
            self._parts = [self.joined()]

    def waiting(self, is_next: bool) -> int:
        """Its parts that wait for an earlier part, or for an earlier message."""
        return len(self._early) + (0 if is_next else len(self._parts))

    def joined(self) -> bytes:
        return b"".join(self._parts)
