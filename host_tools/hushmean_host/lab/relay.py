"""Carries sealed frames between a board's USB console and UDP. It holds no key."""

from __future__ import annotations

import contextlib
import socket
import threading
from collections.abc import Callable

from hushmean_node import lines
from hushmean_node.transports.udp import Udp

from ..fleet.model import Fleet, Member


class Relay:
    """Stands at the board's address, so its neighbours need not know that it has no network."""

    def __init__(self, fleet: Fleet, member: Member, to_board: Callable[[bytes], None]) -> None:
        assert member.address
        self._id = member.id
        self._to_board = to_board
        neighbours = (fleet.members[name] for name in fleet.graph[member.name])
        self._routes = {
            n.id: {"name": n.name, "address": n.address} for n in neighbours if n.address
        }
        self._udp = Udp(*member.address)
        self._udp.stream.settimeout(0.1)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._pump, daemon=True)
        self._thread.start()

    def from_board(self, recipient: bytes, datagram: bytes) -> None:
        if recipient in self._routes:
            self._udp.send(self._routes[recipient], datagram)

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        self._udp.close()

    def _pump(self) -> None:
        stream: socket.socket = self._udp.stream
        while not self._closing.is_set():
            with contextlib.suppress(OSError):
                self._to_board(lines.encode_frame(self._id, stream.recv(2048)))
