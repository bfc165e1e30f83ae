"""The way to an NTP server. It carries nothing for the neighbours."""

import socket

from .udp import Udp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class ToServer(Udp):
    def __init__(self, address: "list[Any]") -> None:
        super().__init__(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        self._server = {"name": "", "address": address}

    def ask(self, question: bytes) -> None:
        self.send(self._server, question)

    def answers(self) -> "list[bytes]":
        return super().receive()

    def receive(self) -> "list[bytes]":
        return []
