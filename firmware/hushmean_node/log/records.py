"""Log records on standard output, numbered so that a collector can count what it missed."""

import gc
import json
import select
import sys
from binascii import crc32

from hushmean import const
from hushmean.runtime import MICROPYTHON

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

RECORD = b"@hr1 "
NOTICE = b"@hn1 "

_PATIENCE_MS = const(200)

_stamp: "dict[str, str]" = {}


def encode(marker: bytes, payload: bytes) -> bytes:
    """A line, as lines.py describes it."""
    return marker + payload + (" %08x\n" % crc32(payload)).encode()


def speak_as(identity: str) -> None:
    """Mark all output as this node's: serial ports can change places."""
    _stamp["id"] = identity[:8]


def notice(event: str, **fields: object) -> None:
    """Like a record, but unnumbered, so that it needs no station."""
    fields["event"] = event
    Console().write(_line(NOTICE, fields))


def _line(marker: bytes, fields: "dict[str, Any]") -> bytes:
    fields.update(_stamp)
    return encode(marker, json.dumps(fields, separators=(",", ":")).encode())


class Console:
    """Standard output. A port that is open but unread would stall an RP2040 at every write."""

    def __init__(self) -> None:
        if MICROPYTHON:
            self._writable = select.poll()
            self._writable.register(sys.stdout, select.POLLOUT)
        self._stalled = False

    def write(self, line: bytes) -> None:
        if MICROPYTHON:
            self._stalled = not self._writable.poll(0 if self._stalled else _PATIENCE_MS)
            if not self._stalled:
                sys.stdout.buffer.write(line)
        else:
            sys.stdout.flush()  # what the user's code printed comes first
            sys.stdout.buffer.write(line)
            sys.stdout.buffer.flush()


class Recorder:
    def __init__(self, boot: str, clock: "Callable[[], int]") -> None:
        self._console = Console()
        self._boot = boot
        self._clock = clock
        self._sequence = 0

    def __call__(self, record: "dict[str, Any]") -> None:
        if MICROPYTHON and record["event"] != "interaction":
            gc.collect()  # too slow to do for each interaction, whose figure counts garbage as used
        record["heap"] = gc.mem_free() if MICROPYTHON else None  # type: ignore[attr-defined]
        record["boot"], record["seq"] = self._boot, self._sequence
        record["uptime_ms"] = self._clock() // 1000
        self._sequence += 1
        self._console.write(_line(RECORD, record))
