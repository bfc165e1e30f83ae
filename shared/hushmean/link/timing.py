"""When to try again. All times are microseconds on the node's monotonic clock."""

NEVER = 1 << 62

# This many tries fit in the leave timeout, so a link that delivers one datagram in three is
# given up by mistake about once in 10^11 timeouts.
_TRIES_PER_TIMEOUT = 64


class Backoff:
    """A retransmission timer that follows the round-trip time and doubles while unanswered."""

    def __init__(self, shortest: int, leave_timeout: int) -> None:
        self.longest = leave_timeout // _TRIES_PER_TIMEOUT
        self.shortest = min(shortest, self.longest)
        self.due = NEVER
        self._interval = self.shortest
        self._round_trip = 0

    def start(self, now: int) -> None:
        self.due = now + self._interval

    def expire(self, now: int) -> None:
        self._interval = min(2 * self._interval, self.longest)
        self.start(now)

    def reset(self, now: int) -> None:
        self._interval = self.shortest
        self.start(now)

    def measure(self, round_trip: int) -> None:
        self._round_trip = (3 * self._round_trip + round_trip) // 4
        self._interval = min(self.shortest + 2 * self._round_trip, self.longest)
