"""A session: AES-CCM with a replay window, carrying messages in order and exactly once."""

from .. import wire
from ..crypto import Ccm
from ..errors import Dropped, Violation
from .timing import NEVER, Backoff

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

KEY_MATERIAL_BYTES = 80
TAG_BYTES = 16

_REPLAY_WINDOW = 32  # datagrams; also keeps every accepted sequence byte unambiguous
_REORDER_WINDOW = 8  # messages; more than an honest neighbour ever has in flight


class Session:
    """A sealed datagram holds an acknowledgement byte, then perhaps a number and a message."""

    def __init__(
        self,
        material: bytes,
        initiator: bool,
        header: bytes,
        transmit: "Callable[[bytes], None]",
        timer: Backoff,
    ) -> None:
        first, second = Ccm(material[:16], TAG_BYTES), Ccm(material[16:32], TAG_BYTES)
        self._sealer, self._opener = (first, second) if initiator else (second, first)
        self.secret = material[32:64]  # the edge's masks derive from this
        self.name = material[64:]  # binds signatures to the session
        self._header = header
        self._transmit = transmit
        self._timer = timer

        self._counter = 0
        self._highest = -1
        self._seen = 0  # bit k: datagram `_highest - k` has arrived

        self.unacknowledged: list[bytes] = []
        self._oldest = 0  # the number of unacknowledged[0]
        self._timed_from: int | None = None
        self._expected = 0
        self._early: dict[int, bytes] = {}
        self._speak_by = 0  # acknowledgement or heartbeat; at once, to confirm the keys

        self.sent_bytes = self.received_bytes = self.largest = self.retries = 0

    def deadline(self) -> int:
        return min(self._speak_by, self._timer.due)

    def send(self, message: bytes, now: int) -> None:
        if not self.unacknowledged:
            self._timer.start(now)
            self._timed_from = now
        self.unacknowledged.append(message)
        self._seal_message(len(self.unacknowledged) - 1, now)

    def tend(self, now: int) -> None:
        if now >= self._timer.due:
            self._timer.expire(now)
            self._timed_from = None  # an acknowledgement could now answer either copy
            for index in range(len(self.unacknowledged)):
                self.retries += 1
                self._seal_message(index, now)
        if now >= self._speak_by:
            self._seal(b"", now)

    def open(self, datagram: bytes) -> bytes:
        """Authenticate a datagram. One that is dropped leaves the session as it was."""
        reader = wire.Reader(datagram, wire.HEADER_BYTES)
        try:
            counter = reader.count()
        except Violation:
            raise Dropped("truncated")
        start = reader.at
        if len(datagram) <= start + TAG_BYTES:
            raise Dropped("truncated")
        content = self._opener.open(counter.to_bytes(13, "big"), datagram[start:], datagram[:start])
        if content is None:
            raise Dropped("forged")
        age = self._highest - counter
        if age < 0:
            self._seen = (self._seen << min(-age, _REPLAY_WINDOW) | 1) & (1 << _REPLAY_WINDOW) - 1
            self._highest = counter
        elif age >= _REPLAY_WINDOW or self._seen >> age & 1:
            raise Dropped("replayed")
        else:
            self._seen |= 1 << age
        self.received_bytes += len(datagram)
        self.largest = max(self.largest, len(datagram))
        return content

    def deliver(self, content: bytes, now: int) -> "list[bytes]":
        """The messages that an opened datagram makes available, in order."""
        self._acknowledge(content[0], now)
        if len(self.unacknowledged) > _REORDER_WINDOW:
            raise Violation("unacknowledged")
        if len(content) == 1:
            return []
        if (content[1] - self._expected) & 255 < _REORDER_WINDOW:
            self._early[content[1]] = content[2:]
        messages = []
        while self._expected in self._early:
            messages.append(self._early.pop(self._expected))
            self._expected = (self._expected + 1) & 255
        # News is usually answered soon, and the answer acknowledges it for free.
        self._speak_by = min(self._speak_by, now + (self._timer.shortest // 2 if messages else 0))
        return messages

    def _acknowledge(self, expected: int, now: int) -> None:
        done = (expected - self._oldest) & 255
        if not 0 < done <= len(self.unacknowledged):
            return
        del self.unacknowledged[:done]
        self._oldest = expected
        if self._timed_from is not None:
            self._timer.measure(now - self._timed_from)
            self._timed_from = None
        if self.unacknowledged:
            self._timer.start(now)
        else:
            self._timer.due = NEVER

    def _seal_message(self, index: int, now: int) -> None:
        self._seal(bytes([(self._oldest + index) & 255]) + self.unacknowledged[index], now)

    def _seal(self, numbered: bytes, now: int) -> None:
        header = self._header + wire.count(self._counter)
        nonce = self._counter.to_bytes(13, "big")
        self._counter += 1
        datagram = header + self._sealer.seal(nonce, bytes([self._expected]) + numbered, header)
        self.sent_bytes += len(datagram)
        self.largest = max(self.largest, len(datagram))
        self._speak_by = now + self._timer.longest
        self._transmit(datagram)
