"""A virtual board's two sleeps. It is deaf in both, and its watchdog runs on in a light one."""

import select
import socket
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_boot: "Any" = sys.modules["virtual_boot"]
_sockets: "list[Any]" = []
_wires: "list[Any]" = []
_memory = [b""]


class Sockets:
    """`socket`, remembering its sockets: the system would keep what comes for them meanwhile."""

    def __getattr__(self, name: str) -> object:
        return getattr(socket, name)

    def socket(self, *arguments: int) -> "Any":
        _sockets.append(socket.socket(*arguments))
        return _sockets[-1]


class RTC:
    def memory(self, content: "bytes | None" = None) -> bytes:
        _memory[0] = _memory[0] if content is None else content
        return _memory[0]


def lightsleep(milliseconds: int) -> None:
    _boot.tell("asleep")
    _boot.interrupts.poll(milliseconds)
    for stream in _sockets:
        _empty(stream, stream.recv)
    for wire in _wires:
        _empty(wire, wire.read)
    _boot.tell("awake")
    _boot.safe_point()


def deepsleep(milliseconds: int) -> None:
    _boot.halt("deep-sleep %d %s" % (milliseconds, _memory[0].hex()))


def _empty(stream: "Any", read: "Any") -> None:
    readable = select.poll()
    try:
        readable.register(stream, select.POLLIN)
        while readable.poll(0) and read(2048):
            pass
    except (OSError, ValueError):
        pass  # it is closed


def fit(machine: "Any", options: "dict[str, Any]") -> None:
    sys.modules["socket"] = Sockets()  # type: ignore[assignment]
    machine.lightsleep, machine.deepsleep, machine.RTC = lightsleep, deepsleep, RTC
    machine.DEEPSLEEP_RESET = 4
    _wires.extend(open(wire, "r+b") for wire in options["uarts"].values())  # noqa: SIM115
    if options["rtc_memory"] is not None:
        for wire in _wires:
            _empty(wire, wire.read)
        _memory[0] = bytes.fromhex(options["rtc_memory"])
        machine.reset_cause = lambda: machine.DEEPSLEEP_RESET
