"""A virtual board: real MicroPython with a capped heap, behind a pseudo-terminal.

The interpreter exits where a board would reset, so a thread stands between it and the port to
start it again, to turn Ctrl-C into an interrupt, and to be its watchdog.
"""

from __future__ import annotations

import contextlib
import fcntl
import json
import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
import tty
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path

from ..deploy.program import compiled, package_path
from ..errors import Failure
from ..files import write_private

FLASH_BYTES = 848 * 1024  # a Pico W's filesystem

_RAW_REPL, _FRIENDLY_REPL, _INTERRUPT = b"\x01", b"\x02", b"\x03"
_INTERRUPT_WITHIN = 3  # seconds


def micropython_command() -> list[str]:
    if find_spec("micropython_unix"):
        return [sys.executable, "-m", "micropython_unix"]
    found = shutil.which("micropython")
    if not found:
        raise Failure("virtual boards need MicroPython's Unix port as `micropython` on PATH")
    return [found]


def _terminal() -> tuple[int, int]:
    master, slave = os.openpty()
    tty.setraw(slave)
    os.set_blocking(master, False)
    return master, slave


def _write(descriptor: int, data: bytes, patience: float) -> bool:
    """Like a USB endpoint, wait a little for a reader and then drop what is left."""
    while data and select.select([], [descriptor], [], patience)[1]:
        with contextlib.suppress(BlockingIOError):
            data = data[os.write(descriptor, data) :]
    return not data


def _read_lines(descriptor: int) -> list[str]:
    """Empty once the interpreter has ended."""
    try:
        return os.read(descriptor, 4096).decode().splitlines()
    except ConnectionResetError:  # it left an interrupt unread
        return []


class VirtualBoard:
    """`image` is its flash. It is off until `power_on`.

    For fault tests, `fail_after = n` cuts the power halfway through the interpreter's n-th write
    to flash, and `stuck_urandom` makes `os.urandom` return zeros; both from the next start.
    """

    def __init__(
        self, image: Path, heap_bytes: int, uarts: Mapping[int, int] | None = None
    ) -> None:
        if not image.exists():
            write_private(image, b"\xff" * FLASH_BYTES)
        self.fail_after = 0
        self.stuck_urandom = False
        self._image = image
        self._heap_bytes = heap_bytes
        self._uarts = dict(uarts or {})
        self._command = micropython_command()
        self.port = str(image.absolute().with_suffix(".port"))
        self._powered = threading.Event()
        self._thread: threading.Thread | None = None
        self._outside = -1
        self._heard = True  # someone is reading the port
        self._lock = image.open("rb")
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self._lock.close()
            raise Failure(f"{image} is in use; stop the other run of this fleet") from None

    @property
    def powered(self) -> bool:
        return self._powered.is_set()

    def power_on(self) -> None:
        """The port appears, and goes again with the power, as a USB device's does."""
        if self.powered:
            return
        self.power_off()
        self._outside, terminal = _terminal()
        Path(self.port).unlink(missing_ok=True)
        Path(self.port).symlink_to(os.ttyname(terminal))
        self._powered.set()
        self._thread = threading.Thread(target=self._supervise, args=(terminal,), daemon=True)
        self._thread.start()

    def power_off(self) -> None:
        self._powered.clear()
        if self._thread:
            self._thread.join()

    def close(self) -> None:
        self.power_off()
        self._lock.close()

    def _supervise(self, terminal: int) -> None:
        raw = False
        try:
            while self.powered:
                raw = self._boot(raw)
        finally:
            Path(self.port).unlink(missing_ok=True)
            os.close(self._outside)
            os.close(terminal)

    def _boot(self, raw: bool) -> bool:
        """Run the interpreter once. True if it ended in a soft reset from the raw REPL."""
        inside, terminal = _terminal()
        control, controller = (end.detach() for end in socket.socketpair())
        options = {
            "image": str(self._image.absolute()), "control": controller, "uarts": self._uarts,
            "run_main": not raw, "fail_after": self.fail_after, "stuck_urandom": self.stuck_urandom,
        }  # fmt: skip
        boot = package_path("hushmean_host") / "onboard" / "virtual_boot.py"
        home = self._image.parent
        write_private(home / "virtual_boot.mpy", compiled(boot, boot.name))
        flags = ("-X", f"heapsize={self._heap_bytes}", "-i", "-c")
        process = subprocess.Popen(
            [*self._command, *flags, "import virtual_boot", json.dumps(options)],
            cwd=home,
            env={**os.environ, "HOME": str(home), "MICROPYPATH": ":.frozen"},
            stdin=terminal,
            stdout=terminal,
            stderr=terminal,
            pass_fds=[controller, *self._uarts.values()],
            start_new_session=True,
        )
        os.close(controller)
        try:
            return self._serve(process, inside, control, raw)
        finally:
            process.kill()
            process.wait()
            for descriptor in (inside, terminal, control):
                os.close(descriptor)

    def _serve(
        self, process: subprocess.Popen[bytes], inside: int, control: int, raw: bool
    ) -> bool:
        up = in_main = False
        bites_at = signal_at = float("inf")
        typed = _RAW_REPL if raw else b""
        while self.powered and time.monotonic() < bites_at:
            if in_main and time.monotonic() > signal_at:  # it does not feed the watchdog
                process.send_signal(signal.SIGINT)
                signal_at = float("inf")
            sources = [control, inside] + [self._outside] * (up and len(typed) < 8192)
            sinks = [inside] if typed and up else []
            readable, writable, _ = select.select(sources, sinks, [], 0.05)
            if inside in readable:
                self._show(os.read(inside, 4096))
            elif control in readable:
                lines = _read_lines(control)
                if not lines:
                    self._show(b"MPY: soft reboot\r\n")
                    return raw and process.wait() >= 0
                if "power-cut" in lines:
                    self._powered.clear()
                if "reset" in lines:
                    return False
                for line in lines:
                    up = up or line == ("repl" if raw else "up")
                    in_main = {"up": not raw, "repl": False}.get(line, in_main)
                    if line.startswith("watchdog"):
                        bites_at = time.monotonic() + int(line.split()[1]) / 1000
            elif self._outside in readable:
                data = os.read(self._outside, 4096)
                if in_main and _INTERRUPT in data:
                    if signal_at == float("inf"):
                        with contextlib.suppress(OSError):
                            os.write(control, _INTERRUPT)
                        signal_at = time.monotonic() + _INTERRUPT_WITHIN
                    data = data[data.index(_INTERRUPT) + 1 :]
                if _RAW_REPL in data or _FRIENDLY_REPL in data:
                    raw = data.rfind(_RAW_REPL) > data.rfind(_FRIENDLY_REPL)
                typed += data
            if writable:
                with contextlib.suppress(BlockingIOError):
                    typed = typed[os.write(inside, typed) :]
        return False

    def _show(self, data: bytes) -> None:
        self._heard = _write(self._outside, data, 0.5 if self._heard else 0)
