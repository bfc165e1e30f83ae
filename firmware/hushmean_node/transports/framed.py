"""Datagrams as lines on a UART, or on the USB console for the host to relay."""

import select
import sys

from hushmean.identity import node_id
from hushmean.runtime import MICROPYTHON

from .. import lines
from ..records import Console
from . import Transport

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_BUFFER_BYTES = 2048  # the default of 256 is half a ciphertext


class _Framed(Transport):
    def __init__(self) -> None:
        self._splitter = lines.Splitter()

    def send(self, neighbour: "dict[str, Any]", datagram: bytes) -> None:
        self._write(lines.encode_frame(node_id(bytes.fromhex(neighbour["identity"])), datagram))

    def receive(self) -> "list[bytes]":
        data = self._read()
        frames = [lines.decode_frame(line) for line in self._splitter.feed(data)] if data else []
        return [frame[1] for frame in frames if frame]

    def _read(self) -> "bytes | None":
        raise NotImplementedError

    def _write(self, line: bytes) -> None:
        raise NotImplementedError


class Uart(_Framed):
    def __init__(self, wiring: "dict[str, Any]") -> None:
        super().__init__()
        if MICROPYTHON:
            from machine import UART

            pins = {name: wiring[name] for name in ("tx", "rx") if name in wiring}
            self.stream = UART(
                wiring["id"], wiring["baud"], rxbuf=_BUFFER_BYTES, txbuf=_BUFFER_BYTES, **pins
            )
        else:
            from serial import Serial

            self.stream = Serial(wiring["device"], wiring["baud"], timeout=0)

    def _read(self) -> "bytes | None":
        waiting = self.stream.any() if MICROPYTHON else self.stream.in_waiting
        return bytes(self.stream.read(min(waiting, _BUFFER_BYTES)) or b"") if waiting else None

    def _write(self, line: bytes) -> None:
        self.stream.write(line)

    def close(self) -> None:
        if MICROPYTHON:
            self.stream.deinit()
        else:
            self.stream.close()


class Relayed(_Framed):
    def __init__(self) -> None:
        super().__init__()
        self.stream = sys.stdin
        self._console = Console()
        self._readable = select.poll()
        self._readable.register(sys.stdin, select.POLLIN)

    def _read(self) -> bytes:
        data = bytearray()
        while len(data) < _BUFFER_BYTES and self._readable.poll(0):
            byte = sys.stdin.buffer.read(1)  # asking for more would block
            if not byte:
                break
            data += byte
        return bytes(data)

    def _write(self, line: bytes) -> None:
        self._console.write(line)
