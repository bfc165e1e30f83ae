"""One node's output, followed closely enough to say whose it is, and why it stopped."""

from __future__ import annotations

import json
import time
from collections.abc import Callable

from hushmean_node.log import lines

from ..events.kinds import is_event
from ..fleet.model import Member
from ..fleet.user_code import line_of
from .stream import NodeStream, Record, parse_record

HELD_AFTER = 15  # seconds in the user's code that are worth a word

_WATCHED = ("read", "on_result")  # the calls during which a board's watchdog runs
_HALF_A_WATCHDOG = 4
_LONGER_THAN_STATUS = 6  # a living node says something every five seconds


class Watch(NodeStream):
    """A board cannot say why its watchdog bit, so a node gives notice of each call beforehand.

    `on_stranger` gets the id or name in output that is another node's, which goes no further.
    """

    def __init__(
        self,
        member: Member,
        on_record: Callable[[Record], None],
        on_frame: Callable[[bytes, bytes], None],
        on_text: Callable[[str], None],
        on_stranger: Callable[[str], None],
    ) -> None:
        super().__init__(on_record, on_frame, on_text)
        self.fault: Record | None = None  # what ended the node's last life
        self._member = member
        self._on_stranger = on_stranger
        self._lines = lines.Splitter()
        self._stranger = False
        self._heard_at: float | None = None
        self._during: str | None = None
        self._since = 0.0
        self._held = False
        self._cause: str | None = None  # of the restart that is under way
        self._faults: list[Record] = []  # the same one, since the last result

    def heard(self, data: bytes) -> None:
        for line in self._lines.feed(data):
            self._sort(line.rstrip(b"\r"))

    def restarting(self) -> None:
        """The host is about to restart the node."""
        self._during, self._cause, self.fault = None, "host", None

    def note(self, event: str, **fields: object) -> None:
        if event in ("reset", "port-lost", "exited"):
            self._interrupted("SystemExit" if event == "exited" else "reset")
        if event == "reset":
            fields["cause"] = self._cause
        super().note(event, **fields)

    def check(self) -> None:
        """Call this often."""
        during, seconds = self._during, time.monotonic() - self._since
        if during in ("import", *_WATCHED) and not self._held and seconds >= HELD_AFTER:
            self._held = True
            super().note("held", **self._place(during), seconds=int(seconds))

    def _sort(self, line: bytes) -> None:
        marker, message = lines.RECORD, parse_record(line)
        if not message:
            marker, message = lines.NOTICE, _parse_notice(line)
        if not message:
            if lines.NOTICE in line:
                self.note("damaged-line")
            elif not self._stranger:
                super().heard(line + b"\n")
            return
        if not self._is_own(message):
            return
        start = len(line) + 1 - len(lines.encode(marker, lines.decode(marker, line) or b""))
        if marker not in line[:start]:
            super().heard(line[:start] + b"\n")  # printed without a newline
        if marker == lines.NOTICE:
            self._take_notice(message)
        else:
            super().heard(line[start:] + b"\n")
            self._cause = None
            if message["event"] == "result":
                self._faults.clear()
        self._heard_at = time.monotonic()

    def _is_own(self, message: Record) -> bool:
        """Older nodes have no id in their records, and give their name only at boot."""
        if "id" in message:
            mark, own = message["id"], self._member.identity.hex()[:8]
        elif message["event"] == "boot" and "name" in message:
            mark, own = message["name"], self._member.name
        else:
            return not self._stranger
        self._stranger = mark != own
        if self._stranger:
            self._on_stranger(mark)
        return not self._stranger

    def _take_notice(self, notice: Record) -> None:
        event = notice.pop("event")
        notice.pop("id", None)
        if event == "calling":
            during = str(notice["during"]) if notice.get("during") else None
            if during in ("import", "app"):
                self._interrupted("reset")
            self._during, self._since, self._held = during, time.monotonic(), False
        elif event == "watchdog":  # an RP2040 says so after any reset but the power's
            self._interrupted("reset")
            silence = time.monotonic() - (self._heard_at or time.monotonic())
            if not self._cause and silence >= _LONGER_THAN_STATUS:
                self._end("watchdog", self._place("app" if self._member.app else None))
        elif event == "crash":
            self._during = None
            self._end("crash", notice)
        elif event == "ended":
            self._during = None
            if self._member.board.kind != "process":
                super().note("exited", status=0)
        else:
            super().note(event, **notice)

    def _interrupted(self, error: str) -> None:
        """The node is gone, or starting again. If it was in the user's code, that is why."""
        during, self._during = self._during, None
        if during not in ("import", *_WATCHED):
            return
        long = time.monotonic() - self._since >= _HALF_A_WATCHDOG
        if self._member.board.micropython and during in _WATCHED and long:
            self._end("watchdog", self._place(during))
        else:
            self._end("crash", {**self._place(during), "error": error})

    def _end(self, event: str, fault: Record) -> None:
        self._cause, self.fault = event, {"event": event, **fault}
        self._faults = [*(f for f in self._faults[-999:] if f == self.fault), self.fault]
        super().note(event, **fault, count=len(self._faults))

    def _place(self, during: str | None) -> Record:
        script = during and (self._member.app or self._member.sensor)
        if not script or not during:
            return {"during": during, "file": None, "line": None}
        return {"during": during, "file": script.name, "line": line_of(script, during)}


def _parse_notice(line: bytes) -> Record | None:
    try:
        notice = json.loads(lines.decode(lines.NOTICE, line) or b"")
    except (ValueError, RecursionError):
        return None
    if isinstance(notice, dict) and notice.get("event") == "watchdog":
        return notice
    return dict(notice) if is_event(notice) else None
