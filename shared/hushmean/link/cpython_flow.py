"""A session for long messages. They go in *records*, which need a stream, or else in *slices*.

The transport drops a record if it has no stream to that neighbour, and tells nobody. So a message
that goes unanswered is sent on in slices, which any link carries, and now and then a short record
is tried. A stream that is refused, stalls or breaks thus costs one retry. Records keep their order,
so none is sent again until a later one has come, and a stream that is only slow gets none twice.

A *receipt* follows each acknowledgement byte: how much of the next message has come, and the last
record that has. Then, as in any session, there may be a number and a message, or a PART of one.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from struct import Struct

from ..errors import Violation
from . import wire
from .cpython_assembly import Assembly
from .cpython_message import excerpt
from .cpython_records import Records
from .session import REORDER_WINDOW, Session
from .timing import Backoff

Place = tuple[int, int]  # a message's number, and a byte in it

_RECEIPT = Struct(">IQ")
_HEADING = Struct(">BBII")  # a number, PART, that message's size, and where in it these bytes begin
_HEADING_AT = 1 + _RECEIPT.size
_DATA_AT = _HEADING_AT + _HEADING.size

_RECORD = wire.MAX_RECORD - 100  # bytes of a message in each
_SLICE = wire.MAX_DATAGRAM - 56
_TRIAL = 2 * _SLICE  # the shortest record, which is known by its length
_SLICES = 4  # in flight
_MOST_WAITING = 24  # parts, of all messages
_FIRST_PAUSE, _LONGEST_PAUSE = 4, 512  # retries between two trials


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
        self._initiator = initiator

        self._taken: Place = (0, 0)  # the neighbour has all before this
        self._streamed: Place = (0, 0)
        self._sliced: Place = (0, 0)  # since the last repeat
        self._slicing = False
        self._pause, self._trial_at = _FIRST_PAUSE, 0

        # The counters of our last record, the last that has come, and the last that was no trial.
        self._sealed = self._confirmed = self._last_streamed = 0
        self._pace = 0  # how long a record took to come
        self._waiting_since = 0  # for the next

        self._last_record = 0  # the counter of the neighbour's last record
        self._delivered = 0  # messages
        self._assemblies: dict[int, Assembly] = {}  # by number

    @cached_property
    def _records(self) -> Records:
        """An edge outside the tree never needs their keys."""
        return Records(self.secret, self._initiator, self._header)

    def open(self, datagram: bytes) -> bytes:
        if len(datagram) <= wire.MAX_DATAGRAM:
            return super().open(datagram)
        self._last_record, content = self._records.open(datagram, self._last_record, self._date())
        self._received_bytes += len(datagram)
        self._largest = max(self._largest, len(datagram))
        return content

    def deliver(self, content: bytes, now: int) -> list[bytes]:
        if len(content) < _HEADING_AT:
            raise Violation("malformed-message")
        if len(content) > _DATA_AT and content[_HEADING_AT + 1] == wire.PART:
            super().deliver(content[:1], now)
            messages = self._assemble(content, now)
        else:
            messages = super().deliver(content[:1] + content[_HEADING_AT:], now)
        self._delivered += len(messages)
        held, confirmed = _RECEIPT.unpack_from(content, 1)
        is_news = held or confirmed > self._confirmed or self._slicing
        if is_news and content[0] == self.acknowledged & 255:
            self._note_receipt(held, confirmed, now)
        return messages

    def _assemble(self, content: bytes, now: int) -> list[bytes]:
        number, _, size, at = _HEADING.unpack_from(content, _HEADING_AT)
        data, held = memoryview(content)[_DATA_AT:], self._held()
        is_due = number == self._expected and at <= held
        if self._lacks(number) and (is_due or self._has_room()):
            if number not in self._assemblies:
                kept = {n: each for n, each in self._assemblies.items() if self._lacks(n)}
                self._assemblies = kept | {number: Assembly(size)}
            assembly = self._assemblies[number]
            assembly.add(at, data)
            if assembly.held == assembly.size:
                self._early[number] = self._assemblies.pop(number).joined()
        # Slices and trials wait for their receipt, and a repeat shows that one is overdue.
        can_wait = len(data) > _TRIAL and self._held() > held
        return self._release(now, can_wait)

    def _lacks(self, number: int) -> bool:
        return (number - self._expected) & 255 < REORDER_WINDOW and number not in self._early

    def _has_room(self) -> bool:
        waiting = (each.waiting(n == self._expected) for n, each in self._assemblies.items())
        return sum(waiting) < _MOST_WAITING

    def _held(self) -> int:
        assembly = self._assemblies.get(self._expected)
        return assembly.held if assembly else 0

    def _date(self) -> int:
        return self.acknowledged + self._delivered

    def _note_receipt(self, held: int, confirmed: int, now: int) -> None:
        size = len(self.unacknowledged[0]) if self.unacknowledged else 1
        if held >= size or confirmed > self._sealed:
            raise Violation("malformed-message")
        if held and (self.acknowledged, held) > self._taken:
            self._taken = self.acknowledged, held
            self.timer.answered(None)
            self.timer.start(now)
        if confirmed > self._confirmed:
            self._confirm(confirmed, now)
        if self.unacknowledged:
            self._pour(now)

    def _confirm(self, counter: int, now: int) -> None:
        """That record has come, so the stream works. If it is our last, the rest are lost."""
        if counter == self._sealed and self._start() < self._streamed:
            if self._slicing:  # no sooner, for a broker may take short records and drop the long
                self._streamed = self._taken
        elif counter <= self._last_streamed:
            self._pace, self._pause = now - self._waiting_since, _FIRST_PAUSE
        self._confirmed, self._waiting_since, self._slicing = counter, now, False

    def _push(self, now: int) -> None:
        if len(self.unacknowledged[-1]) > _SLICE:
            self._pour(now)
        else:
            super()._push(now)

    def _repeat(self, now: int) -> None:
        if not self._slicing and len(self.unacknowledged[0]) > _SLICE:
            self._slicing = True
            self._put_off_trial(now)
        self._sliced = self._taken
        places = self._next_slices()
        first = self.timer.roll(len(places))
        for place in places[first:] + places[:first]:
            self._send_part(place, _SLICE, now)
        self._retries += len(places)

    def _pour(self, now: int) -> None:
        """Send whatever may now be sent, of any long message."""
        if not self._slicing:
            self._stream(now)
            return
        for place in self._next_slices():
            self._send_part(place, _SLICE, now)
        if now >= self._trial_at and self._sliced < self._end():
            self._send_part(self._sliced, _TRIAL, now)
            self._put_off_trial(now)

    def _stream(self, now: int) -> None:
        place, end = max(self._streamed, self._start()), self._end()
        if self._confirmed == self._sealed:
            self._waiting_since = now
        while place < end:
            if len(self._message(place)) <= _SLICE:
                place = place[0] + 1, 0
            else:
                place = self._send_part(place, _RECORD, now)
                self._last_streamed = self._sealed
        self._streamed = end
        if self._confirmed < self._last_streamed:  # slices would only get in a slow one's way
            patience = min(2 * self._pace, self.timer.longest)
            self.timer.ring_at(max(self.timer.due, self._waiting_since + patience))

    def _next_slices(self) -> list[Place]:
        """Where those begin that fill the window. They then count as sent."""
        place, places = self._start(), []
        self._sliced = max(self._sliced, place)
        for _ in range(_SLICES):
            if place >= self._end():
                break
            start, place = place, self._after(place, _SLICE)
            if start >= self._sliced:
                places.append(start)
                self._sliced = place
        return places

    def _put_off_trial(self, now: int) -> None:
        self._trial_at = now + self._pause * self.timer.shortest
        self._pause = min(2 * self._pause, _LONGEST_PAUSE)

    def _start(self) -> Place:
        return max(self._taken, (self.acknowledged, 0))

    def _end(self) -> Place:
        return self.acknowledged + len(self.unacknowledged), 0

    def _message(self, place: Place) -> bytes:
        return self.unacknowledged[place[0] - self.acknowledged]

    def _after(self, place: Place, size: int) -> Place:
        number, at = place
        return (number + 1, 0) if at + size >= len(self._message(place)) else (number, at + size)

    def _send_part(self, place: Place, size: int, now: int) -> Place:
        """Returns where the next begins. A short message goes whole."""
        (number, at), message = place, self._message(place)
        length = len(message)
        size = size if length - at >= _TRIAL else _SLICE
        heading = _HEADING.pack(number & 255, wire.PART, length, at)
        if length <= _SLICE:
            self._seal(self._numbered(number - self.acknowledged), now)
        elif size == _SLICE:
            self._seal(heading + message[at : at + size], now)
        else:
            before = bytes([self._expected]) + self._receipt() + heading
            self._seal_record(excerpt(before, message, at, at + size))
        return self._after(place, size)

    def _receipt(self) -> bytes:
        return _RECEIPT.pack(self._held(), self._last_record)

    def _seal(self, numbered: bytes, now: int) -> None:
        super()._seal(self._receipt() + numbered, now)

    def _seal_record(self, content: bytes) -> None:
        """It may be dropped, so it stands in for no acknowledgement."""
        self._sealed += 1
        record = self._records.seal(content, self._sealed, self._date())
        self._sent_bytes += len(record)
        self._largest = max(self._largest, len(record))
        self._transmit(record)
