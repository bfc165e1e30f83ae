"""A UART on CPython. One that is unplugged is opened again when it returns."""

import errno
from collections.abc import Callable
from typing import Any

import serial

from hushmean.errors import InputError

from . import cpython_forks as forks
from .framed import BUFFER_BYTES, Framed

_REOPEN_EVERY = 1_000_000
_ADVICE = {
    errno.ENOENT: "it does not exist; plug it in, or on a Pi turn the serial port on and its "
    "login shell off with raspi-config",
    errno.EACCES: "permission is denied; join its group (usually dialout), and on a Pi turn its "
    "login shell off with raspi-config",
    errno.EBUSY: "another program is using it",
}


class SerialDevice(Framed):
    """It has no `stream`: Windows cannot wait for a port, and an unplugged one is always ready."""

    def __init__(self, wiring: dict[str, Any], clock: Callable[[], int]) -> None:
        super().__init__()
        self._clock = clock
        self._reopen_at = 0
        self._device = wiring["device"]
        try:
            self._port = serial.Serial(self._device, wiring["baud"], timeout=0, write_timeout=1)
        except (OSError, ValueError) as error:
            advice = _ADVICE.get(getattr(error, "errno", 0), error)
            raise InputError(f"cannot open serial device {self._device}: {advice}") from None
        forks.withhold(self._port)

    def close(self) -> None:
        self._port.close()

    def _read(self) -> bytes | None:
        try:
            if self.trouble:
                if self._clock() < self._reopen_at:
                    return None
                with forks.opening:
                    self._port.open()
                self.trouble = ""
            return self._port.read(BUFFER_BYTES)
        except OSError:
            self._lose()
            return None

    def _write(self, line: bytes) -> None:
        try:
            if not self.trouble:
                self._port.write(line)
        except serial.SerialTimeoutException:
            pass  # nobody reads the other end; the next newline ends the damage
        except OSError:
            self._lose()

    def _lose(self) -> None:
        self._port.close()
        self._reopen_at = self._clock() + _REOPEN_EVERY
        self.trouble = f"serial device {self._device} is gone"
