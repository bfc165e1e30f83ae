"""When to try again. All times are microseconds on the node's monotonic clock."""

from .. import const

NEVER = 1 << 62

# This many tries fit in the leave timeout, so a link that delivers one datagram in three is
# given up by mistake about once in 10^11 timeouts.
_TRIES_PER_TIMEOUT = const(64)
_CROSSINGS = const(3)


class Backoff:
    """A retransmission timer that follows the round-trip time.

    Silence means either loss, which calls for another try at once, or a neighbour that is
    computing, which calls for patience. So the interval stays as it is for as many tries
    as loss can explain, and doubles only after them.
    """

    def __init__(self, shortest: int, leave_timeout: int, seed: int = 0) -> None:
        self.longest = leave_timeout // _TRIES_PER_TIMEOUT
        self.shortest = min(shortest, self.longest)
        self.idle = self.longest  # between heartbeats
        self.interval = self.shortest
        self._steady = 0
        self.lossy = False
        self.due = NEVER
        self._tries = self._ignored = self._round_trip = 0
        self._dice = seed

    def roll(self, sides: int) -> int:
        """Not secret, only irregular, so that retries cannot fall in step with a regular loss."""
        self._dice = (75 * self._dice + 74) % 65537
        return self._dice % sides

    def expect(self, tries: int, lossy: bool) -> None:
        self._steady, self.lossy = tries, lossy

    def ring_at(self, time: int) -> None:
        self.due = time

    def start(self, now: int) -> None:
        self._tries = 0
        self._arm(now)

    def expire(self, now: int) -> None:
        self._tries += 1
        if self._tries > self._steady:
            self.interval = min(2 * self.interval, self.longest)
        elif self.lossy and self._round_trip < self.shortest:
            self.interval = self.shortest // 2  # it is a quick neighbour, so this is loss
        self._arm(now)

    def reset(self, now: int) -> None:
        self.interval = self.shortest
        self.start(now)

    def ignored(self, now: int) -> None:
        """The neighbour has spoken without answering. Unless that crossed ours, it is not busy."""
        self._ignored += self._tries > 0
        if self._tries and (self.lossy or self._ignored > _CROSSINGS):
            due = self.due
            self.interval = min(max(self.shortest, 2 * self._round_trip), self.interval)
            self.start(now)
            self.due = min(due, self.due)

    def answered(self, round_trip: "int | None") -> None:
        """`round_trip` is None if the answer may have been to a repeat."""
        usual, self._ignored = self._round_trip, 0
        self.interval = max(self.interval, self.shortest)
        if not self.lossy:
            if round_trip is not None:
                self._round_trip = max((3 * usual + round_trip) // 4, 3 * round_trip // 4)
                self.interval = min(self.shortest + 2 * self._round_trip, self.longest)
            return
        # A lost acknowledgement looks like a long round trip, so only the short ones are believed.
        if round_trip is not None:
            self._round_trip = usual = min(round_trip, usual + usual // 4 + self.shortest // 8)
        self.interval = min(max(self.shortest, 2 * usual, self.interval // 2), self.longest)

    def _arm(self, now: int) -> None:
        self.due = now + self.interval * (24 + self.roll(17)) // 32
