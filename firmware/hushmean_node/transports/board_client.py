"""The MQTT 3.1.1 client on a board: one subscription, quality of service 0, no TLS.

MicroPython's `umqtt.simple` blocks in the middle of a packet and allocates whatever length the
packet claims, so a broker that is slow or hostile would hang a node or exhaust its heap.
"""

import errno
import select
import socket

from hushmean import const
from hushmean.errors import Violation
from hushmean.link import wire

from . import mqtt

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_CONNECT = const(0x10)
_CONNACK = const(0x20)
_PUBLISH = const(0x30)
_SUBSCRIBE = const(0x82)
_SUBACK = const(0x90)
_PING = const(0xC0)
_DISCONNECT = const(0xE0)
_EPIPE = const(32)  # MicroPython has no name for it

_SECOND = const(1_000_000)
_RETRY = const(2 * _SECOND)
_LONGEST_PACKET = const(1600)  # the longest datagram, with its topic
_SIP = const(128)  # bytes read at once: a heap in pieces has no room for more
_MOST_UNSENT = const(2 * _LONGEST_PACKET)


def dialler(clock: "Callable[[], int]") -> "mqtt.Dial":
    return lambda broker, login, inbox: BoardClient(broker, login, inbox, clock)


def packet(kind: int, body: bytes) -> bytes:
    return bytes([kind]) + wire.count(len(body)) + body  # MQTT writes lengths as we write counts


def field(text: str) -> bytes:
    data = text.encode()
    return len(data).to_bytes(2, "big") + data


class BoardClient:
    stream = None  # the socket changes with each connection

    def __init__(
        self,
        broker: "dict[str, Any]",
        login: "list[str] | None",
        inbox: "str | None",
        clock: "Callable[[], int]",
    ) -> None:
        self.connections, self.connected, self.complaint = 0, False, ""
        self._broker = broker
        self._inbox = inbox
        self._clock = clock
        flags = 0xC2 if login else 0x02  # a username and a password; a clean session
        self._hello = packet(
            _CONNECT,
            field("MQTT")
            + bytes([4, flags, 0, mqtt.KEEPALIVE])
            + b"".join(field(text) for text in [broker["client"]] + (login or [])),
        )
        self._socket: Any = None
        self._ready = select.poll()
        self._read = self._unsent = b""
        self._skip = 0  # bytes still to come of a packet that is too long
        self._retry_at = self._heard_at = self._ping_at = 0

    def send(self, topic: str, payload: bytes, retain: bool = False) -> bool:
        if not self.connected or len(self._unsent) > _MOST_UNSENT:
            return False
        self._unsent += packet(_PUBLISH | retain, field(topic) + payload)
        self._guarded(self._write)
        return True

    def receive(self) -> "bytes | None":
        if self._socket:
            return self._guarded(self._exchange)
        now = self._clock()
        if now >= self._retry_at:
            self._guarded(self._connect)
            self._retry_at += 9 * (self._clock() - now)  # a look-up that fails may have blocked
        return None

    def close(self) -> None:
        if self.connected:
            self._unsent += packet(_DISCONNECT, b"")
            self._guarded(self._write)
        self._drop("")

    def _guarded(self, action: "Callable[[], bytes | None]") -> "bytes | None":
        try:
            return action()
        except OSError as error:
            refused = error.errno in (errno.ECONNREFUSED, errno.ECONNRESET, _EPIPE)
            ended = mqtt.HUNG_UP if self.connected else mqtt.NOT_LISTENING
            self._drop(ended if refused else mqtt.NO_ANSWER)
            return None

    def _connect(self) -> None:
        broker = self._broker
        address = socket.getaddrinfo(broker["host"], broker["port"], socket.AF_INET)[0][-1]
        self._socket = socket.socket()
        self._socket.setblocking(False)
        self._ready.register(self._socket, select.POLLIN | select.POLLOUT)
        self._unsent, self._heard_at = self._hello, self._clock()
        try:
            self._socket.connect(address)
        except OSError as error:
            if error.errno != errno.EINPROGRESS:
                raise

    def _drop(self, complaint: str) -> None:
        if self._socket:
            self._ready.unregister(self._socket)
            self._socket.close()
        self._socket, self.connected, self.complaint = None, False, complaint
        self._read = self._unsent = b""
        self._skip, self._retry_at = 0, self._clock() + _RETRY

    def _exchange(self) -> "bytes | None":
        now = self._clock()
        if self.connected and now >= self._ping_at:
            self._ping_at = now + mqtt.KEEPALIVE * _SECOND // 3
            self._unsent += packet(_PING, b"")
        self._write()
        for _ in range(2 * _LONGEST_PACKET // _SIP):
            payload = self._next_packet()
            if payload is not None:
                return payload
            if not self._socket or not self._events() & ~select.POLLOUT:
                break
            data = self._socket.recv(_SIP)
            if not data:
                self._drop(mqtt.HUNG_UP)
                break
            self._read, self._heard_at = self._read + data, now
        if self._socket and now - self._heard_at > mqtt.KEEPALIVE * _SECOND:
            self._drop(mqtt.NO_ANSWER)
        return None

    def _events(self) -> int:
        ready = self._ready.poll(0)
        return ready[0][1] if ready else 0

    def _write(self) -> None:
        if self._unsent and self._events() & select.POLLOUT:
            try:
                self._unsent = self._unsent[self._socket.send(self._unsent) :]
            except OSError as error:
                if error.errno not in (errno.EAGAIN, errno.ENOMEM):
                    raise

    def _next_packet(self) -> "bytes | None":
        """Act on the whole packets that have been read, up to the first with a payload."""
        while True:
            skipped = min(self._skip, len(self._read))
            self._read, self._skip = self._read[skipped:], self._skip - skipped
            reader = wire.Reader(self._read, 1)
            try:
                size = reader.count()
            except Violation:  # the length is still to come, or this is not MQTT
                if len(self._read) > 4:
                    self._drop(mqtt.NOT_MQTT)
                return None
            if reader.at + size > len(self._read) and size <= _LONGEST_PACKET:
                return None
            kind, self._skip = self._read[0], reader.at + size
            if 2 <= size <= _LONGEST_PACKET:
                body = reader.take(size)
                if kind == _PUBLISH:
                    return body[2 + (body[0] << 8 | body[1]) :]
                self._obey(kind, body[-1])

    def _obey(self, kind: int, code: int) -> None:
        if kind not in (_CONNACK, _SUBACK) or self.connected:
            return
        if code:
            self._drop(mqtt.refusal(code) if kind == _CONNACK else mqtt.NO_SUBSCRIPTION)
        elif kind == _CONNACK and self._inbox:
            self._unsent = packet(_SUBSCRIBE, b"\0\1" + field(self._inbox) + b"\0")
        else:
            self.connected, self.complaint = True, ""
            self.connections += 1
