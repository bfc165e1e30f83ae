"""A long message that is never put together. Fresh memory costs more than sealing does."""

from __future__ import annotations

from typing import Any


class Joined:
    """It reads as `head + body` would, by index or by slice. The body must not change."""

    def __init__(self, head: bytes, body: memoryview) -> None:
        self._head, self._body = head, body

    def __len__(self) -> int:
        return len(self._head) + len(self._body)

    def __getitem__(self, where: int | slice) -> Any:
        if isinstance(where, int):
            return self[where : where + 1 or None][0]
        start, stop, _ = where.indices(len(self))
        return b"".join(self.parts(start, stop))

    def __radd__(self, before: bytes) -> bytes:
        return before + self._head + self._body

    def parts(self, start: int, stop: int) -> tuple[bytes, memoryview]:
        size = len(self._head)
        return self._head[start:stop], self._body[max(0, start - size) : max(0, stop - size)]


def excerpt(before: bytes, message: bytes | Joined, start: int, stop: int) -> bytes:
    """`before + message[start:stop]`, in one copy."""
    whole = message if isinstance(message, Joined) else Joined(b"", memoryview(message))
    return b"".join([before, *whole.parts(start, stop)])
