"""A link on which silence is free: it has no heartbeat, and its session outlives any absence.

It repeats itself as often as its loss can explain, and then lies *dormant* until the neighbour
speaks or it is roused. Whoever needs to know that the neighbour is there sends it something.
"""

from .. import const
from ..link.link import Link
from ..link.timing import NEVER, Backoff

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..settings import Settings

_FEWEST_TRIES = const(5)
_PROBE_RETRIES = const(4)  # of silence, after which a partner is asked whether it is there


class _Tiring(Backoff):
    def __init__(self, settings: "Settings", seed: int) -> None:
        super().__init__(settings.retry, settings.leave_timeout, seed)
        self.idle = NEVER
        self._deadline = settings.deadline
        # A board that works on a ciphertext is silent for long, and yet is there.
        self._fewest = _FEWEST_TRIES if settings.exact else NEVER
        self.expect(0, False)

    def expect(self, tries: int, lossy: bool) -> None:
        most = max(_FEWEST_TRIES, self._deadline // self.interval)
        super().expect(min(self._fewest + tries, most), lossy)

    def is_spent(self, now: int) -> bool:
        return self._tries + (now >= self.due) > self._steady

    def expire(self, now: int) -> None:
        if self.is_spent(now):
            self._tries, self.due = self._steady + 1, NEVER
        else:
            super().expire(now)

    def ignored(self, now: int) -> None:
        """It has spoken, so it is there: only silence uses the tries up."""
        if self.due == NEVER:
            self.start(now)
        super().ignored(now)
        self._tries = min(self._tries, 1)


class QuietLink(Link):
    extra = NEVER

    def is_lost(self) -> bool:
        """Whether the neighbour has left our every try unanswered."""
        session = self.session
        return not session or (bool(session.unacknowledged) and self._spent(session.timer))

    def probe_at(self, since: int) -> int:
        """The longer that it has been there `since`, the longer a silence is borne with."""
        patience = min(self._heard_at - since, self._settings.deadline // 2)
        return self._heard_at + max(patience, _PROBE_RETRIES * self._settings.retry)

    def rouse(self) -> None:
        """Knock, or repeat what is unanswered, once more."""
        if self.is_lost():
            timer = self.session.timer if self.session else self._timer
            timer.ring_at(min(timer.due, max(self.clock(), self._barred_until)))

    def hang_up(self) -> None:
        super().hang_up()
        self._timer.start(self.clock() - self._timer.longest)  # with all its tries

    def _receive_sealed(self, datagram: bytes, now: int) -> "list[bytes]":
        if not (self.session or self.handshake) and self._timer.due == NEVER:
            self.rouse()  # we have restarted, and it was deaf while we knocked
        return super()._receive_sealed(datagram, now)

    def _spent(self, timer: Backoff) -> bool:
        assert isinstance(timer, _Tiring)
        return timer.is_spent(self.clock())

    def _new_timer(self) -> Backoff:
        return _Tiring(self._settings, self._nonce[0] << 8 | self._nonce[1])
