"""How many more noisy shares a node may send. The host has turned the owner's budget into that."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..settings import Settings

_SECOND = 1_000_000
_SAVE_EVERY = 3600  # seconds of a spent budget's wait, which a reboot would otherwise forget


class Budget:
    """`save` must not return before its record would outlast a power cut.

    Without a calendar, only the time for which the node was running counts towards a renewal.
    """

    def __init__(
        self,
        settings: "Settings",
        record: "dict[str, int]",
        save: "Callable[[dict[str, int]], None]",
        clock: "Callable[[], int]",
        calendar: "Callable[[], int | None]",
    ) -> None:
        self._settings, self._save, self._clock, self._calendar = settings, save, clock, calendar
        self._since = self._saved_at = 0
        self._spent = 0
        if record:
            # Costs add up at least as the squares of epsilon do, and at most as epsilon itself.
            then, now = record["epsilon"], settings.epsilon
            self._spent = -(-record["spent"] * then * max(then, now) // (now * now))
            self._since, self._saved_at = record["since"], record["time"]
        self._origin = self._saved_at - clock() // _SECOND

    def is_spent(self) -> bool:
        now, renewal = self._now(), self._settings.renewal // _SECOND
        if renewal and now >= self._since + renewal:
            self._spent = 0
        elif renewal and self._spent and now >= self._saved_at + _SAVE_EVERY:
            self._store(now)
        return self._spent >= self._settings.allowance

    def charge(self) -> None:
        now = self._now()
        self._since = self._since if self._spent else now
        self._spent += 1
        self._store(now)

    def _now(self) -> int:
        date = self._calendar()
        return self._origin + self._clock() // _SECOND if date is None else date // _SECOND

    def _store(self, now: int) -> None:
        epsilon, self._saved_at = self._settings.epsilon, now
        self._save({"spent": self._spent, "epsilon": epsilon, "since": self._since, "time": now})
