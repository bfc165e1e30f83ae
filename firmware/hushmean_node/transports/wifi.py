"""Keeps a board on its Wi-Fi network, for the transports that use it."""

import network

from hushmean import const, runtime

from ..device import storage
from . import Transport

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ..log.records import Log

_SECOND = const(1_000_000)
_TIME_TO_JOIN = const(20 * _SECOND)
_STALL_FAILURES = const(8)  # sends in a row
_STALL_TIME = const(10 * _SECOND)  # doubles if a restart is no help: neighbours may be off
_LONGEST_STALL_TIME = const(640 * _SECOND)

# By name, since the numbers differ from port to port.
_CAUSES = (
    ("STAT_WRONG_PASSWORD", "the password is wrong"),
    ("STAT_HANDSHAKE_TIMEOUT", "the handshake timed out, as it does with a wrong password"),
    ("STAT_NO_AP_FOUND", "no such network is in range on 2.4 GHz"),
    ("STAT_BEACON_TIMEOUT", "the access point fell silent"),
    ("STAT_ASSOC_FAIL", "the access point refused"),
    ("STAT_CONNECT_FAIL", "the access point refused"),
)


class Wifi(Transport):
    """Carries nothing itself. It watches a carrier, whose sends all fail if the radio stalls."""

    def __init__(
        self, config: "dict[str, Any]", directory: str, clock: "Callable[[], int]", log: "Log"
    ) -> None:
        self._carrier: Transport = self
        self._access = storage.read_document(directory + "/" + storage.WIFI_FILE)
        self._address = config["address"]
        self._clock = clock
        self._log = log
        self._joined = False
        self._check_at = self._healthy_at = self._tries = self._try_at = 0
        self._stall_time = _STALL_TIME
        self._wlan = network.WLAN(network.STA_IF)
        runtime.share_with_radio(self._wlan.isconnected)
        self._power_on()

    def watch_over(self, carrier: Transport) -> None:
        self._carrier = carrier

    def receive(self) -> "list[bytes]":
        now = self._clock()
        if now >= self._check_at:
            self._check_at = now + _SECOND
            if self._wlan.isconnected():
                self._watch(now)
            else:
                due = self._joined or now >= self._try_at
                if self._joined or self._tries:
                    self._complain(due)
                if due:
                    self._join(now)
        return []

    def _watch(self, now: int) -> None:
        if not self._joined:
            self._joined, self._healthy_at, self._tries, self.trouble = True, now, 0, ""
            self._log({"event": "wifi-up", "address": self._wlan.ifconfig()[0]})
        if self._carrier.failures < _STALL_FAILURES:
            self._healthy_at = now
            if not self._carrier.failures:
                self._stall_time = _STALL_TIME
        elif now - self._healthy_at >= self._stall_time:
            self._stall_time = min(2 * self._stall_time, _LONGEST_STALL_TIME)
            self._carrier.recount()
            self._restart("it is joined, but every send fails")
            self._join(now)

    def _join(self, now: int) -> None:
        self._joined, self._try_at = False, now + _TIME_TO_JOIN
        self._tries += 1
        if self._tries % 8 == 0:
            self._restart("it keeps failing to join")
        try:
            self._wlan.disconnect()
            self._wlan.connect(self._access["ssid"], self._access["password"])
        except OSError:
            pass  # an ESP32 refuses while it is still trying; the next check tries again

    def _complain(self, overdue: bool) -> None:
        """A known cause is logged at once, and any other status when the time to join is up."""
        status = self._wlan.status()
        causes = [cause for name, cause in _CAUSES if getattr(network, name, None) == status]
        trouble = "Wi-Fi is not joined: " + (causes[0] if causes else "status %d" % status)
        if trouble != self.trouble and (causes or overdue):
            self.trouble = trouble
            self._log({"event": "wifi-down", "reason": trouble, "status": status})

    def _restart(self, why: str) -> None:
        self._log({"event": "wifi-restart", "reason": "restarting the Wi-Fi radio: " + why})
        self._joined = False
        self._wlan.active(False)
        self._power_on()

    def _power_on(self) -> None:
        wlan, access = self._wlan, self._access
        wlan.active(True)
        wlan.config(pm=wlan.PM_NONE)  # power saving delays and loses datagrams
        if "gateway" in access and self._address:
            gateway = access["gateway"]
            wlan.ifconfig((self._address[0], access["netmask"], gateway, gateway))
