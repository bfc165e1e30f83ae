"""UDP over a Wi-Fi connection that is made again whenever it drops."""

import network

from .udp import Udp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_CHECK_EVERY = 1_000_000
_TIME_TO_JOIN = 20_000_000


class Wifi(Udp):
    def __init__(
        self, host: str, port: int, access: "dict[str, Any]", clock: "Callable[[], int]"
    ) -> None:
        self._access = access
        self._clock = clock
        self._check_at = 0
        self._wlan = network.WLAN(network.STA_IF)
        self._wlan.active(True)
        self._wlan.config(pm=self._wlan.PM_NONE)  # power saving delays and loses datagrams
        if "gateway" in access:
            self._wlan.ifconfig((host, access["netmask"], access["gateway"], access["gateway"]))
        super().__init__(host, port)

    def receive(self) -> "list[bytes]":
        now = self._clock()
        if now >= self._check_at:
            self._check_at = now + _CHECK_EVERY
            if not self._wlan.isconnected():
                self._check_at = now + _TIME_TO_JOIN
                self._connect()
        return super().receive()

    def _connect(self) -> None:
        try:
            self._wlan.disconnect()
            self._wlan.connect(self._access["ssid"], self._access["password"])
        except OSError:
            pass  # an ESP32 refuses while it is still trying; the next check tries again
