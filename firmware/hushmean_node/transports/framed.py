"""Datagrams as lines on a UART, or on the USB console for the host to relay."""

import sys

from hushmean.errors import InputError
from hushmean.link.identity import node_id

from ..device import Console
from ..log import lines
from . import Transport, poller

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

BUFFER_BYTES = 2048  # the default of 256 is half a ciphertext


class Framed(Transport):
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


class Uart(Framed):
    """On a board."""

    def __init__(self, wiring: "dict[str, Any]") -> None:
        from machine import UART

        super().__init__()
        pins = {name: wiring[name] for name in ("tx", "rx") if name in wiring}
        try:
            self.stream = UART(
                wiring["id"], wiring["baud"], rxbuf=BUFFER_BYTES, txbuf=BUFFER_BYTES, **pins
            )
        except (ValueError, OSError) as error:
            raise InputError(
                "cannot open UART %d (%s); correct its id and pins" % (wiring["id"], error)
            )

    def _read(self) -> "bytes | None":
        waiting = self.stream.any()
        return bytes(self.stream.read(min(waiting, BUFFER_BYTES)) or b"") if waiting else None

    def _write(self, line: bytes) -> None:
        self.stream.write(line)

    def close(self) -> None:
        self.stream.deinit()


class ViaHost(Framed):
    def __init__(self) -> None:
        super().__init__()
        self.stream = sys.stdin
        self._console = Console()
        self._readable = poller(sys.stdin)

    def _read(self) -> bytes:
        data = bytearray()
        while len(data) < BUFFER_BYTES and self._readable.poll(0):
            byte = sys.stdin.buffer.read(1)  # asking for more would block
            if not byte:
                break
            data += byte
        return bytes(data)

    def _write(self, line: bytes) -> None:
        self._console.write(line)
