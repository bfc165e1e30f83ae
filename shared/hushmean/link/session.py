"""A session: AES-CCM with a replay window, carrying messages in order and exactly once."""

from .. import const
from ..crypto import Ccm
from ..errors import Dropped, Violation
from . import wire
from .timing import NEVER, Backoff

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

KEY_MATERIAL_BYTES = 80
TAG_BYTES = 16
REORDER_WINDOW = 8  # messages; more than an honest neighbour ever has in flight

_REPLAY_WINDOW = const(32)  # datagrams; also keeps every accepted sequence byte unambiguous
_LOSS_WINDOW = const(128)  # datagrams, over which the rate of loss is judged
_FEW = const(3)  # datagrams, which are too few to show that a link loses none
_MOST_STEADY = const(256)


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
        self.spent: tuple[int, ...] = ()  # the label of the last that was drawn
        self.name = material[64:]  # binds signatures to the session
        self._header = header
        self._transmit = transmit
        self.timer = timer

        self._counter = 0
        self._highest = -1
        self._seen = 0  # bit k: datagram `_highest - k` has arrived
        self._due = self._arrived = 0  # of the neighbour's recent datagrams
        self._heard_since_try = False

        self.unacknowledged: list[bytes] = []
        self.acknowledged = 0  # messages; so also the number of unacknowledged[0]
        self._timed_from: int | None = None
        self._expected = 0
        self._early: dict[int, bytes] = {}
        self.speak_by = 0  # acknowledgement or heartbeat; at once, to confirm the keys

        self.lag = self.lag_from = 0  # time lost to loss, since that many were acknowledged
        self._sent_bytes = self._received_bytes = self._largest = self._retries = 0

    def traffic(self) -> "dict[str, int]":
        """What the link has carried since this was last asked."""
        figures = {
            "sent": self._sent_bytes, "received": self._received_bytes,
            "largest": self._largest, "retries": self._retries,
        }  # fmt: skip
        self._sent_bytes = self._received_bytes = self._largest = self._retries = 0
        return figures

    def spend(self, label: "tuple[int, ...]") -> None:
        """Call this before a mask is drawn. Labels must rise, so that none is drawn twice."""
        if label <= self.spent:
            raise RuntimeError("this mask has been used")
        self.spent = label

    def forget_lag(self) -> None:
        self.lag, self.lag_from = 0, self.acknowledged

    def hurry(self) -> None:
        """Acknowledge without waiting for a message to carry it."""
        self.speak_by = 0

    def send(self, message: bytes, now: int) -> None:
        if not self.unacknowledged:
            self.timer.start(now)
            self._timed_from = now
        self.unacknowledged.append(message)
        self._push(now)

    def tend(self, now: int) -> None:
        timer = self.timer
        if now >= timer.due:
            if self._heard_since_try or timer.lossy:  # so it is not just busy
                self.lag += timer.interval
            self._heard_since_try = False
            timer.expire(now)
            self._timed_from = None  # an acknowledgement could now answer either copy
            self._repeat(now)
        if now >= self.speak_by:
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
        self._judge_loss(max(0, -age))
        self._received_bytes += len(datagram)
        self._largest = max(self._largest, len(datagram))
        return content

    def deliver(self, content: bytes, now: int) -> "list[bytes]":
        """The messages that an opened datagram makes available, in order."""
        self._acknowledge(content[0], now)
        if len(self.unacknowledged) > REORDER_WINDOW:
            raise Violation("unacknowledged")
        if not (self._counter or self.speak_by):  # the lead's keys are confirmed: no hurry now
            self.speak_by = now + self.timer.shortest // 2
        if len(content) == 1:
            return []
        if (content[1] - self._expected) & 255 < REORDER_WINDOW:
            self._early[content[1]] = content[2:]
        return self._release(now, False)

    def _release(self, now: int, can_wait: bool) -> "list[bytes]":
        messages = []
        while self._expected in self._early:
            messages.append(self._early.pop(self._expected))
            self._expected = (self._expected + 1) & 255
        # News is usually answered soon, and the answer acknowledges it for free.
        wait = self.timer.shortest // 2 if messages or can_wait else 0
        self.speak_by = min(self.speak_by, now + wait)
        return messages

    def _judge_loss(self, advance: int) -> None:
        """A gap in the neighbour's counter is loss; its computing leaves none."""
        due, arrived = self._due + advance, self._arrived + 1
        if due > _LOSS_WINDOW:
            due, arrived = (due + 1) // 2, (arrived + 1) // 2
        self._due, self._arrived, self._heard_since_try = due, arrived, True
        # An answer takes (due / arrived)^2 tries on average, and rarely eight times as many.
        tries = 8 * due * due // (arrived * arrived) - 6 if due > arrived else 0
        self.timer.expect(min(max(tries, _FEW - arrived), _MOST_STEADY), 8 * arrived < 7 * due)

    def _acknowledge(self, expected: int, now: int) -> None:
        done = (expected - self.acknowledged) & 255
        if not 0 < done <= len(self.unacknowledged):
            if self.unacknowledged:
                self.timer.ignored(now)
            return
        del self.unacknowledged[:done]
        self.acknowledged += done
        self.timer.answered(None if self._timed_from is None else now - self._timed_from)
        self._timed_from = None
        if self.unacknowledged:
            self.timer.start(now)
        else:
            self.timer.ring_at(NEVER)

    def _push(self, now: int) -> None:
        self._seal(self._numbered(len(self.unacknowledged) - 1), now)

    def _repeat(self, now: int) -> None:
        count = len(self.unacknowledged)
        first = self.timer.roll(count)
        for index in range(first, first + count):
            self._seal(self._numbered(index % count), now)
        self._retries += count

    def _numbered(self, index: int) -> bytes:
        return bytes([(self.acknowledged + index) & 255]) + self.unacknowledged[index]

    def _seal(self, numbered: bytes, now: int) -> None:
        header = self._header + wire.count(self._counter)
        nonce = self._counter.to_bytes(13, "big")
        self._counter += 1
        datagram = header + self._sealer.seal(nonce, bytes([self._expected]) + numbered, header)
        self._sent_bytes += len(datagram)
        self._largest = max(self._largest, len(datagram))
        unconfirmed = self._highest < 0 and self._counter < _REPLAY_WINDOW
        self.speak_by = now + (self.timer.shortest if unconfirmed else self.timer.idle)
        self._transmit(datagram)
