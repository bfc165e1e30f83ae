"""A *record* is a sealed datagram of up to 128 kB. It may be lost, or come very late.

Records have keys and a counter of their own, for any number of datagrams may overtake one. Each
also has a *date*: how many messages had crossed its session, both ways. A session tells messages
apart by one byte, so it must not be shown a record from long ago.
"""

from __future__ import annotations

from struct import Struct
from typing import Any

from ..crypto import expand
from ..crypto.cpython_bulk import Gcm
from ..errors import Dropped
from . import wire

_STAMP = Struct(">QQ")  # counter, date
_OLDEST = 64  # messages


class Records:
    def __init__(self, secret: bytes, initiator: bool, header: bytes) -> None:
        keys = expand(secret, b"records", 32)
        first, second = Gcm(keys[:16]), Gcm(keys[16:])
        self._sealer, self._opener = (first, second) if initiator else (second, first)
        self._header = header

    def seal(self, content: bytes, counter: int, date: int) -> Any:
        header = self._header + _STAMP.pack(counter, date)
        return self._sealer.record(counter.to_bytes(12), content, header)

    def open(self, record: bytes, seen: int, today: int) -> tuple[int, bytes]:
        """Its counter, which is above `seen`, and its content."""
        counter, date = _STAMP.unpack_from(record, wire.HEADER_BYTES)
        start = wire.HEADER_BYTES + _STAMP.size
        sealed = memoryview(record)[start:]
        content = self._opener.open(counter.to_bytes(12), sealed, record[:start])
        if content is None:
            raise Dropped("forged")
        if counter <= seen or date < today - _OLDEST:
            raise Dropped("replayed")
        return counter, content
