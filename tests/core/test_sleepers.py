"""The firmware's own sleep, on the simulator's clock, with periods too long for a virtual board.

The simulation runs on inside a board's call of `lightsleep`, so only one board can sleep.
"""

import sys
import time
from types import SimpleNamespace

import pytest

from hushmean_host.sim.world import SECOND
from hushmean_node.station.timetable import Timetable
from timed import NOON, Timed, five

HOUR = 3600
WATCHDOG = 8 * SECOND


class Board:
    """Stands in for n5's station and `machine`. Asleep, its counter gains `drift` in a thousand."""

    def __init__(self, monkeypatch, period, drift=0, wakes_early=False, transports=()):
        self.world = world = Timed(five(), ["n1", "n2", "n3", "n4"], period=str(period))
        self.device = world.devices["n5"]
        self.device.wraps_at = 40 * SECOND
        world.boot_all()
        self.node, self.records = world.node("n5"), []
        self.slept = self._fed_at = self._heard = 0
        self._drift, self._wakes_early = drift, wakes_early
        self.clock, self.log, self.host = self.node.clock, self.records.append, self
        self.config = {"timetable": {"sleep": "light", "early_ms": 650}}
        self.switchboard = SimpleNamespace(transports=list(transports))
        monkeypatch.setitem(sys.modules, "machine", self)
        monkeypatch.delitem(sys.modules, "hushmean_node.station.sleep", raising=False)
        self._timetable = Timetable(self)

    def run_to(self, seconds):
        while self.world.now < seconds * SECOND:
            self._timetable.turn(SECOND // 4)

    def turn(self, wait):
        self.feed_watchdog()
        self.wait(wait)
        heard, self._heard = self._heard, sum(to == "n5" for _, to, _ in self.world.sent)
        return self._heard > heard

    def stir(self):
        self.node.stir()
        self.world.deliver("n5", None)

    def feed_watchdog(self):
        self._fed_at = self.world.now

    def lightsleep(self, milliseconds):
        length = milliseconds * 1000 // (2 if self._wakes_early and milliseconds > 9 else 1)
        self.device.asleep = True
        self.wait(length)
        self.device.asleep = False
        self.device.booted_at -= length * self._drift // 1000
        self.slept += length

    def wait(self, length):
        self.world.run(length)
        self.device.time = max(self.device.time, self.world.now)
        assert self.world.now - self._fed_at < WATCHDOG


def counts(world):
    return [event["count"] for event in world.logged("result", node="n1")]


@pytest.mark.parametrize(("drift", "wakes_early"), [(0, True), (9, False), (-9, False)])
def test_a_board_wakes_in_time_after_its_counter_has_wrapped(monkeypatch, drift, wakes_early):
    board = Board(monkeypatch, HOUR, drift, wakes_early)
    board.run_to(2 * HOUR + 31)
    assert counts(board.world) == [5, 5, 5]
    assert board.node.result.time == NOON + 2 * HOUR
    assert board.world.off_the_clock("n5") < 0.1
    assert board.slept > 0.97 * 2 * HOUR * SECOND
    assert not board.world.logged("clock-out")


def test_a_board_stays_awake_while_a_neighbour_waits_for_the_result(monkeypatch):
    """n4 can reach only the board, and not even that for a while after the result."""
    board = Board(monkeypatch, 100)
    world, carry, known_at = board.world, board.world.medium, []
    board.run_to(129)

    def medium(sender, to, datagram):
        if board.node.result and world.now > 130 * SECOND and not known_at:
            known_at.append(world.now)
        is_cut = "n5" not in (sender, to) or (known_at and world.now < known_at[0] + 0.9 * SECOND)
        return [] if is_cut and "n4" in (sender, to) else carry(sender, to, datagram)

    world.medium = medium
    board.run_to(160)
    assert board.records[-1]["epoch"] == NOON // 100 + 1
    assert world.logged("result", node="n4", epoch=NOON // 100 + 1, told=True)


def test_a_board_that_is_alone_listens_for_a_period_and_sleeps_while_its_time_is_fresh(monkeypatch):
    board = Board(monkeypatch, 100)
    board.run_to(20)
    for name in ("n1", "n2", "n3", "n4"):
        board.world.switch_off(name)
    board.run_to(100)
    assert not board.records
    board.run_to(500)
    assert [record["epoch"] - NOON // 100 for record in board.records] == [0, 1, 2]


class Wlan:
    """Takes three seconds to join."""

    PM_NONE = STA_IF = None

    def __init__(self):
        self.board, self.is_on, self.joins_at = None, False, None

    def WLAN(self, interface):
        return self

    def active(self, on):
        self.is_on, self.joins_at = on, None

    def connect(self, ssid, password):
        self.joins_at = self.board.world.now + 3 * SECOND if self.is_on else None

    def isconnected(self):
        return self.joins_at is not None and self.board.world.now >= self.joins_at

    config = disconnect = lambda self, **_: None
    status, ifconfig = lambda self: 1, lambda self: ["127.0.0.9"]


def test_wifi_is_off_in_a_sleep_and_has_joined_again_before_the_board_speaks(monkeypatch, tmp_path):
    wlan, states = Wlan(), set()
    monkeypatch.setitem(sys.modules, "network", wlan)
    monkeypatch.setattr("hushmean.runtime.radio_has_joined", None)
    from hushmean_node.transports.wifi_resting import RestingWifi

    (tmp_path / "wifi.json").write_text('{"format": 1, "ssid": "lab", "password": ""}')
    wifi = RestingWifi({"address": None}, str(tmp_path), lambda: board.clock(), lambda record: None)
    wlan.board = board = Board(monkeypatch, 100, transports=[wifi])
    board.config["timetable"]["early_ms"] += 10_000
    monkeypatch.setattr(time, "sleep", lambda seconds: board.wait(int(seconds * SECOND)))
    board.run_to(29)
    wlan.joins_at, carry, lightsleep = 0, board.world.medium, board.lightsleep
    board.lightsleep = lambda ms: states.add(("asleep", wlan.is_on)) or lightsleep(ms)
    board.world.medium = lambda sender, *others: (
        (sender == "n5" and states.add(("speaks", wlan.isconnected()))) or carry(sender, *others)
    )
    board.run_to(240)
    assert states == {("asleep", False), ("speaks", True)}
    assert counts(board.world) == [5, 5, 5]
