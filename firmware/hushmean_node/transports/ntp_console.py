"""The console of a board that also asks its host the time."""

from ..log import lines
from . import ntp
from .framed import ViaHost


class ToHost(ViaHost):
    _answer = b""

    def ask(self, question: bytes) -> None:
        self._write(lines.encode_frame(ntp.HOST, question))

    def answers(self) -> "list[bytes]":
        answer, self._answer = self._answer, b""
        return [answer] if answer else []

    def receive(self) -> "list[bytes]":
        datagrams = []
        for datagram in super().receive():
            if ntp.is_answer(datagram):
                self._answer = datagram
            else:
                datagrams.append(datagram)
        return datagrams
