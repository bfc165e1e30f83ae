"""A session for long messages. They go in *records*, which need a stream, or else in *slices*.

A record is a sealed datagram of up to 128 kB. The transport drops it if it has no stream to that
neighbour, and tells nobody. So a message that goes unanswered is sent again in slices, which any
link carries, and now and then a record is tried. An acknowledgement of more than was sliced shows
that records arrive. A stream that is refused, stalls or breaks thus costs one retry.

Both hold the acknowledgement byte and how much of the next message has come; then perhaps a
message's number, twice a place in it (plus one if this reaches its end), and the bytes from there.
The number takes one byte, and each length three.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

from ..crypto import expand
from ..crypto.cpython_bulk import Gcm
from ..errors import Dropped, Violation
from . import wire
from .cpython_message import excerpt
from .session import REORDER_WINDOW, Session
from .timing import Backoff

Place = tuple[int, int]  # a message's number, and a byte in it

_RECORD = wire.MAX_RECORD - 100  # bytes of a message in each
_SLICE = wire.MAX_DATAGRAM - 40
_RECEIPT, _HEADING = 4, 8  # where each ends
_SLICES = 4  # in flight
_LONGEST_MESSAGE = 4 * _RECORD
_MOST_EARLY = 24  # records and slices that wait for an earlier one
_FIRST_PAUSE, _LONGEST_PAUSE = 4, 512  # retries between two tries of a record


class Flow(Session):
    def __init__(
        self,
        material: bytes,
        initiator: bool,
        header: bytes,
        transmit: Callable[[bytes], None],
        timer: Backoff,
    ) -> None:
        super().__init__(material, initiator, header, transmit, timer)
        # Records count by themselves, for any number of slices may overtake them.
        self._initiator = initiator
        self._records_sent = self._records_seen = 0

        self._taken: Place = (0, 0)  # the neighbour has all before this
        self._sent: Place = (0, 0)  # in records
        self._sliced: Place = (0, 0)  # since the last repeat
        self._ever_sliced: Place = (0, 0)
        self._slicing = False
        self._pause, self._try_record_at = _FIRST_PAUSE, 0

        self._parts: list[bytes | memoryview] = []  # of the message that is expected
        self._held = 0  # bytes in those
        self._ahead: dict[Place, tuple[memoryview, int]] = {}

    @cached_property
    def _records(self) -> tuple[Gcm, Gcm]:
        """The ciphers out and in. An edge outside the tree never needs them."""
        keys = expand(self.secret, b"records", 32)
        first, second = Gcm(keys[:16]), Gcm(keys[16:])
        return (first, second) if self._initiator else (second, first)

    def open(self, datagram: bytes) -> bytes:
        if len(datagram) <= wire.MAX_DATAGRAM:
            return super().open(datagram)
        start = wire.HEADER_BYTES + 8
        counter, sealed = datagram[wire.HEADER_BYTES : start], memoryview(datagram)[start:]
        content = self._records[1].open(bytes(4) + counter, sealed, datagram[:start])
        if content is None:
            raise Dropped("forged")
        if int.from_bytes(counter) <= self._records_seen:
            raise Dropped("replayed")
        self._records_seen = int.from_bytes(counter)
        self._received_bytes += len(datagram)
        self._largest = max(self._largest, len(datagram))
        return content

    def deliver(self, content: bytes, now: int) -> list[bytes]:
        size, held = len(content), self._held
        at, ends = divmod(int.from_bytes(content[_RECEIPT + 1 : _HEADING]), 2)
        if size != _RECEIPT and not _HEADING <= size <= _HEADING + _LONGEST_MESSAGE - at:
            raise Violation("malformed-message")
        if self.unacknowledged:
            self._note_progress(content[0], int.from_bytes(content[1:_RECEIPT]), now)
        messages = super().deliver(content[:1], now)
        if size == _RECEIPT:
            return messages
        number, data = content[_RECEIPT], memoryview(content)[_HEADING:]
        if self._is_due((number, at)):
            self._take(at, data, ends, messages)
            while self._ahead and (place := next(filter(self._is_due, self._ahead), None)):
                self._take(place[1], *self._ahead.pop(place), messages)
        elif len(self._ahead) < _MOST_EARLY and (number - self._expected) & 255 < REORDER_WINDOW:
            self._ahead[number, at] = data, ends
        # Slices wait for their acknowledgement, and a repeat shows that one is overdue.
        can_wait = messages or (len(data) > _SLICE and self._held > held)
        self.speak_by = min(self.speak_by, now + self.timer.shortest // 2 if can_wait else 0)
        return messages

    def _take(self, at: int, data: memoryview, ends: int, messages: list[bytes]) -> None:
        """A part that reaches back to what has come."""
        news, number = data[self._held - at :], self._expected
        self._parts.append(news)
        self._held += len(news)
        if ends:
            messages.append(b"".join(self._parts))
            self._parts, self._held, self._expected = [], 0, (number + 1) & 255
            if self._ahead:
                self._ahead = {p: kept for p, kept in self._ahead.items() if p[0] != number}
        elif len(self._parts) > _MOST_EARLY:  # each keeps its whole datagram alive
            self._parts = [b"".join(self._parts)]

    def _is_due(self, place: Place) -> bool:
        return place[0] == self._expected and place[1] <= self._held

    def _note_progress(self, expected: int, held: int, now: int) -> None:
        done = (expected - self.acknowledged) & 255
        taken = (self.acknowledged + done, held)
        if done > len(self.unacknowledged) or taken <= self._taken:
            return
        if held and (done == len(self.unacknowledged) or held >= len(self.unacknowledged[done])):
            raise Violation("malformed-message")
        self._taken = taken
        if taken > self._ever_sliced:
            self._slicing, self._pause = False, _FIRST_PAUSE
        if not done:
            self.timer.answered(None)
            self.timer.start(now)
        if self._slicing or self._sent < self._end():
            self._push(now)

    def _repeat(self, now: int) -> None:
        if not self._slicing and len(self.unacknowledged[0]) > _SLICE:
            self._slicing = True
            self._put_off_records(now)
        self._sliced = self._taken
        places = self._next_slices()
        first = self.timer.roll(len(places))
        for place in places[first:] + places[:first]:
            self._send_part(place, _SLICE, now)
        self._retries += len(places)

    def _push(self, now: int) -> None:
        """Send whatever may now be sent, of any message."""
        if not self._slicing:
            self._sent, end = max(self._sent, self._taken), self._end()
            while self._sent < end:
                self._sent = self._send_part(self._sent, _RECORD, now)
            return
        for place in self._next_slices():
            self._send_part(place, _SLICE, now)
        if now >= self._try_record_at and self._sliced < self._end():
            self._sent = self._send_part(self._sliced, _RECORD, now)
            self._put_off_records(now)

    def _next_slices(self) -> list[Place]:
        """Where those begin that fill the window. They then count as sent."""
        place, places = self._taken, []
        self._sliced = max(self._sliced, place)
        for _ in range(_SLICES):
            if place >= self._end():
                break
            start, place = place, self._after(place, _SLICE)
            if start >= self._sliced:
                places.append(start)
                self._sliced = place
        self._ever_sliced = max(self._ever_sliced, place)
        return places

    def _put_off_records(self, now: int) -> None:
        self._try_record_at = now + self._pause * self.timer.shortest
        self._pause = min(2 * self._pause, _LONGEST_PAUSE)

    def _end(self) -> Place:
        return self.acknowledged + len(self.unacknowledged), 0

    def _after(self, place: Place, size: int) -> Place:
        number, at = place
        ends = at + size >= len(self.unacknowledged[number - self.acknowledged])
        return (number + 1, 0) if ends else (number, at + size)

    def _send_part(self, place: Place, size: int, now: int) -> Place:
        number, at = place
        message = self.unacknowledged[number - self.acknowledged]
        rest = len(message) - at
        size = size if rest > 2 * _SLICE else _SLICE  # a record is known by its length
        ends = rest <= size
        heading = ((number & 255) << 24 | 2 * at + ends).to_bytes(4)
        if size == _SLICE:
            self._seal(heading + message[at : at + size], now)
        else:
            receipt = (self._expected << 24 | self._held).to_bytes(4)
            self._seal_record(excerpt(receipt + heading, message, at, at + size))
        return (number + 1, 0) if ends else (number, at + size)

    def _seal(self, numbered: bytes, now: int) -> None:
        super()._seal(self._held.to_bytes(3) + numbered, now)

    def _seal_record(self, content: bytes) -> None:
        """It may be dropped, so it stands in for no acknowledgement."""
        self._records_sent += 1
        counter = self._records_sent.to_bytes(8)
        header = self._header + counter
        record = self._records[0].record(bytes(4) + counter, content, header)
        self._sent_bytes += len(record)
        self._largest = max(self._largest, len(record))
        self._transmit(record)
