"""Turns MicroPython's Unix port into a board: littlefs on a flash image, `machine`, main.py.

Runs before the REPL, with JSON options from lab/interpreter.py. It tells that
supervisor, a line at a time, when main.py starts and ends, and what the watchdog should do.
"""

import gc
import json
import os
import select
import sys
import time

import vfs
from micropython import const

_BLOCK_BYTES: int = const(4096)

options = json.loads(os.getenv("BOARD") or "")  # an argument would stop at 255 bytes
supervisor = open(options["control"], "r+b")  # noqa: SIM115
interrupts = select.poll()
interrupts.register(supervisor, select.POLLIN)


def tell(line: str) -> None:
    supervisor.write(line.encode() + b"\n")


def safe_point() -> None:
    """SIGINT would raise at any instruction, even within the garbage collector. A board raises
    only at a safe point, and the node program passes this one often."""
    if interrupts.poll(0) and supervisor.read(1):
        raise KeyboardInterrupt


def halt(line: str) -> None:
    tell(line)
    while True:
        time.sleep(1)


class Flash:
    def __init__(self, path: str, fail_after: int) -> None:
        self._image = open(path, "r+b")  # noqa: SIM115
        self._blocks = os.stat(path)[6] // _BLOCK_BYTES
        self._writes_left = fail_after

    def readblocks(self, block: int, buffer: bytearray, offset: int = 0) -> None:
        self._image.seek(block * _BLOCK_BYTES + offset)
        self._image.readinto(buffer)

    def writeblocks(self, block: int, data: bytes, offset: int = 0) -> None:
        self._image.seek(block * _BLOCK_BYTES + offset)
        self._writes_left -= 1
        if self._writes_left == 0:
            self._image.write(data[: len(data) // 2])
            halt("power-cut")
        self._image.write(data)

    def ioctl(self, operation: int, block: int) -> int:
        if operation == 6:  # erase
            self._image.seek(block * _BLOCK_BYTES)
            for _ in range(_BLOCK_BYTES // 256):
                self._image.write(b"\xff" * 256)
        return {4: self._blocks, 5: _BLOCK_BYTES}.get(operation, 0)


class machine:
    WDT_RESET = 3

    class WDT:
        def __init__(self, timeout: int) -> None:
            self._line = "watchdog %d" % timeout
            self._told_at = 0.0
            self.feed()

        def feed(self) -> None:
            safe_point()
            if time.time() - self._told_at > 0.25:
                self._told_at = time.time()
                tell(self._line)

    @staticmethod
    def reset() -> None:
        safe_point()  # a board would have raised in the pause before it
        halt("reset")

    reset_cause = staticmethod(lambda cause=WDT_RESET if options["bitten"] else 1: cause)
    unique_id = staticmethod(lambda number=options["unique_id"]: bytes.fromhex(number))


def mount(flash: Flash, fat: bool) -> None:
    vfs.umount("/")
    kind, layout = (vfs.VfsFat, {}) if fat else (vfs.VfsLfs2, {"progsize": 256})
    try:
        vfs.mount(kind(flash, **layout), "/")
    except OSError:  # as an RP2040 does
        kind.mkfs(flash, **layout)
        vfs.mount(kind(flash, **layout), "/")


while options["parts"]:
    __import__(options["parts"].pop()).fit(machine, options)
mount(Flash(options["image"], options["fail_after"]), options["fat"])
sys.path[:] = ["", ".frozen", "/lib"]
sys.modules["machine"] = machine  # type: ignore[assignment]
run_main = options["run_main"] and "main.py" in os.listdir("/")
del options, mount  # all that stays here is taken from the board's heap
gc.collect()
try:
    if run_main:
        tell("main")
        __import__("main")
except (KeyboardInterrupt, Exception) as error:  # noqa: BLE001
    sys.print_exception(error)  # type: ignore[attr-defined]
tell("repl")
