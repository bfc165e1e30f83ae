"""The Wi-Fi of a board that sleeps."""

from .wifi import Wifi


class RestingWifi(Wifi):
    def rest(self) -> None:
        self._joined = False
        self._wlan.active(False)

    def wake(self) -> None:
        self._check_at = self._try_at = self._tries = 0
        self._power_on()

    def has_joined(self) -> bool:
        self.receive()
        return self._joined
