"""A board's own source of time: SNTP (RFC 4330), to a server or to the host behind its console."""

from hushmean import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Protocol

    from hushmean.numbers.integers import Random

    class Line(Protocol):
        def ask(self, question: bytes) -> None: ...

        def answers(self) -> list[bytes]: ...


HOST = bytes(4)  # as a frame's recipient
PACKET_BYTES = 48
FROM_1900 = 2_208_988_800  # seconds, to 1970

_SECOND = const(1_000_000)
_QUICK = const(500_000)  # a round trip
_FIRST_PAUSE = const(2 * _SECOND)
_SHORTEST_INTERVAL = const(16 * _SECOND)


def is_answer(packet: bytes) -> bool:
    """No datagram of ours begins so."""
    return len(packet) >= PACKET_BYTES and packet[0] & 0x3F == 0x24


class Sntp:
    def __init__(
        self, line: "Line", clock: "Callable[[], int]", random: "Random", period: int
    ) -> None:
        self._line, self._clock, self._random = line, clock, random
        self._interval = max(period * 3 // 4, _SHORTEST_INTERVAL)  # so it is due after each sleep
        self._pause = _FIRST_PAUSE
        self._nonce = b""
        self._asked_at = self._ask_at = 0

    def is_waiting(self) -> bool:
        return bool(self._nonce) and self._clock() <= self._asked_at + _QUICK

    def tend(self) -> "tuple[int, int] | None":
        """Microseconds since 1970, and by how many they may be out, if it has just been told."""
        for packet in self._line.answers():
            if self.is_waiting() and self._is_sound(packet):
                self._nonce, self._pause = b"", _FIRST_PAUSE
                self._ask_at = self._asked_at + self._interval
                slack = (self._clock() - self._asked_at) // 2
                return _microseconds(packet[40:48]) + slack, slack
        now = self._clock()
        if now >= self._ask_at:
            self._nonce, self._asked_at, self._ask_at = self._random(8), now, now + self._pause
            self._pause = min(2 * self._pause, self._interval)
            self._line.ask(b"\x23" + bytes(39) + self._nonce)
        return None

    def _is_sound(self, packet: bytes) -> bool:
        """It answers our question, and the server says that its own clock is set."""
        is_set = is_answer(packet) and packet[0] < 0xC0 and 0 < packet[1] < 16
        return is_set and packet[24:32] == self._nonce and any(packet[40:48])


def _microseconds(stamp: bytes) -> int:
    """Its seconds wrap in 2036."""
    since_1970 = (int.from_bytes(stamp, "big") - (FROM_1900 << 32)) % (1 << 64)
    return since_1970 * _SECOND >> 32
