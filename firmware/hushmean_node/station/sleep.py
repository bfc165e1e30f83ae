"""A board's sleep between aligned epochs.

A light one keeps everything. A deep one ends in a reset, and keeps only a note in the memory of
the real-time clock. An RP2040 has no such memory, and its deep sleep is only a light one and a
reset; so it sleeps lightly.
"""

import json
import time

import machine

from hushmean import const
from hushmean.epochs import table as t
from hushmean.epochs.clocks import TOLERANCE
from hushmean.epochs.timekeeper import SLEEP_DRIFT
from hushmean.link import wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from hushmean.epochs.aligned import Aligned
    from hushmean.epochs.presence import Peer
    from hushmean.epochs.timekeeper import Timekeeper

    from . import Station

_NAP_MS = const(4000)  # after each, the watchdog is fed and the wrapping counter read
_SHORTEST = const(250_000)
_OPEN_DEADLINES = const(2)  # for which a paused board waits for latecomers
_TIME_TO_JOIN = const(10_000_000)


class Sleeper:
    def __init__(
        self, station: "Station", plan: "dict[str, Any]", memory: "dict[str, int]"
    ) -> None:
        """It wakes `early_ms` before an epoch, and sooner by what it may have drifted."""
        self._station, self._memory, self._early = station, memory, plan["early_ms"] * 1000
        self._deep = plan["sleep"] == "deep" and hasattr(machine, "DEEPSLEEP_RESET")
        self._stages: Aligned = station.node.stages  # type: ignore[assignment]
        self._keeper: Timekeeper = self._stages.clocks  # type: ignore[assignment]
        transports: list[Any] = station.switchboard.transports
        self._radios = [transport for transport in transports if hasattr(transport, "rest")]

    def consider(self) -> None:
        """Sleep until the next epoch, unless a neighbour may still need this board."""
        station, stages, settings = self._station, self._stages, self._station.node.settings
        now, grid = station.clock(), self._keeper.time()
        if grid is None or not self._is_in_step(now, grid - now):
            return
        late = grid - station.node.stage[0] * settings.period
        length = (settings.period - late - self._early) * SLEEP_DRIFT // (SLEEP_DRIFT + 1)
        if late < 0 or length < _SHORTEST or any(_is_engaged(p, now) for p in stages.peers):
            return
        if stages.state == t.PAUSED and late > _OPEN_DEADLINES * settings.deadline:
            stages.sit_out()
            station.stir()
        elif stages.state == t.OVER and station.node.courier.is_delivered():
            self._memory["slept_in"] = epoch = station.node.stage[0]
            station.log(
                {"event": "sleep", "epoch": epoch, "deep": self._deep, "ms": length // 1000}
            )
            (self._sleep_deeply if self._deep else self._sleep_lightly)(now + length)

    def resume(self) -> None:
        """At boot. The user's code may have overwritten the note, or set that clock."""
        station = self._station
        if not (self._deep and machine.reset_cause() == machine.DEEPSLEEP_RESET):
            return
        try:
            epoch, absent, saved, then = json.loads(machine.RTC().memory())
            missed = [self._stages.peers[at] for at in absent]
            since = time.time_ns() // 1000 - then
        except (ValueError, TypeError, IndexError):
            return
        machine.RTC().memory(b"")
        if 0 <= since <= 2 * station.node.settings.period:
            self._keeper.restore(saved, since)
            self._memory.update({"slept_in": epoch, "offset": saved[0] + since - station.clock()})
            for peer in missed:
                self._stages.attendance.miss(peer)
            self._await_radios()

    def _is_in_step(self, now: int, offset: int) -> bool:
        """Neighbours that are missing may sleep by another grid, and wake once in its period."""
        stages, memory, settings = self._stages, self._memory, self._station.node.settings
        usual = TOLERANCE + settings.period // SLEEP_DRIFT
        if "offset" not in memory or abs(offset - memory["offset"]) > usual:
            memory["listen_until"] = now + settings.period + settings.deadline
        memory["offset"] = offset
        if now < memory.get("listen_until", 0):
            return bool(stages.result) and not stages.attendance.absent
        return bool(stages.result) or self._keeper.is_fresh()

    def _sleep_lightly(self, until: int) -> None:
        station, start = self._station, self._station.clock()
        for radio in self._radios:
            radio.rest()
        while (left := (until - station.clock()) // 1000) > 0:  # it may wake early
            station.host.feed_watchdog()
            machine.lightsleep(min(left, _NAP_MS))
        for radio in self._radios:
            radio.wake()
        self._await_radios()
        self._keeper.wake(until - start)
        station.stir()

    def _sleep_deeply(self, until: int) -> None:
        station, peers = self._station, self._stages.peers
        for peer in peers:
            if not (peer.link.is_lost() or peer.said.leaves):
                peer.send(bytes([wire.REST, wire.GOODBYE]))  # or it would pass for a crash
        station.stir()
        station.turn(0)
        time.sleep(0.05)  # for that to leave the board
        absent = [at for at, peer in enumerate(peers) if peer in self._stages.attendance.absent]
        note = [self._memory["slept_in"], absent, self._keeper.save(), time.time_ns() // 1000]
        machine.RTC().memory(json.dumps(note).encode())
        machine.deepsleep(max(1, (until - station.clock()) // 1000))

    def _await_radios(self) -> None:
        """Or the links would use their tries up."""
        station = self._station
        until = station.clock() + _TIME_TO_JOIN
        while not all(radio.has_joined() for radio in self._radios) and station.clock() < until:
            station.host.feed_watchdog()
            time.sleep(0.05)


def _is_engaged(peer: "Peer", now: int) -> bool:
    if peer.link.handshake:
        return now < peer.link.handshake.expires
    return bool(peer.backlog()) and not peer.link.is_lost()
