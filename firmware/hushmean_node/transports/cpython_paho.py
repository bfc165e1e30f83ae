"""The MQTT client on CPython: paho-mqtt, with a thread that connects and waits."""

import contextlib
import socket
import ssl
import threading
import time
from collections import deque
from typing import Any

from paho.mqtt import client as paho

from . import LONGEST, mqtt
from . import cpython_forks as forks

_HELD = 256  # datagrams, each way; more are lost
_FLUSH_SECONDS = 2
_RETRY_SECONDS = 1
_REPEAT_SECONDS = 2


def dialler(clock: object) -> "mqtt.Dial":
    return PahoClient


class PahoClient:
    def __init__(self, broker: dict[str, Any], login: list[str] | None, inbox: str | None) -> None:
        self.connections, self.connected, self.complaint = 0, False, ""
        self._inbox = inbox
        self._closing = threading.Event()
        self._refusal = ""
        self._received: deque[bytes] = deque(maxlen=_HELD)
        self._sent_at: dict[tuple[str, bytes], float] = {}  # the latest, oldest first
        self._unsent: deque[paho.MQTTMessageInfo] = deque()
        # Raspberry Pi OS has paho-mqtt 1.6, which knows only the first of its interfaces.
        options: dict[str, Any] = {"client_id": broker["client"]}
        if versions := getattr(paho, "CallbackAPIVersion", None):
            options["callback_api_version"] = versions.VERSION2
        self._paho = client = paho.Client(**options)
        if broker["tls"]:
            client.tls_set_context(ssl.create_default_context(cadata=broker.get("ca")))
        if login:
            client.username_pw_set(*login)
        client.on_socket_open = _on_socket_open
        client.on_socket_register_write = lambda *_: None  # so that only the thread writes
        client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
        client.on_message = self._on_message
        self.stream, self._bell = socket.socketpair()
        self.stream.setblocking(False)
        self._bell.setblocking(False)
        address = broker["host"], broker["port"]
        self._thread = threading.Thread(target=self._stay_connected, args=address, daemon=True)
        self._thread.start()

    def send(self, topic: str, payload: bytes, retain: bool = False) -> bool:
        unsent = self._unsent
        while unsent and _is_over(unsent[0]):
            unsent.popleft()
        if not self.connected or len(unsent) == _HELD:
            return False
        if retain or not self._is_repeat((topic, payload)):
            unsent.append(self._paho.publish(topic, payload, retain=retain))
        return True

    def receive(self) -> bytes | None:
        if self._received:
            return self._received.popleft()
        with contextlib.suppress(BlockingIOError):
            self.stream.recv(4096)
        if self._received:  # it came meanwhile, and its ring may have been silenced
            self._ring()
        return None

    def close(self) -> None:
        """What is queued goes out before the goodbye."""
        self._closing.set()
        self._paho.disconnect()
        self._thread.join(_FLUSH_SECONDS)
        self.stream.close()
        self._bell.close()

    def _is_repeat(self, message: tuple[str, bytes]) -> bool:
        """TCP loses nothing, so an early repeat only deepens the queue that delays its answer."""
        now, sent_at = time.monotonic(), self._sent_at
        if message in sent_at and now < sent_at[message] + _REPEAT_SECONDS:
            return True
        sent_at.pop(message, None)
        sent_at[message] = now
        if len(sent_at) > _HELD:
            del sent_at[next(iter(sent_at))]
        return False

    # What follows runs in the thread.

    def _stay_connected(self, host: str, port: int) -> None:
        while True:
            self._refusal = ""
            try:
                complaint = self._converse(host, port)
            except Exception as error:  # noqa: BLE001  (paho trips over malformed packets)
                complaint = _complaint_about(error)
            self._set(self._refusal or complaint)
            if connection := self._paho.socket():
                connection.close()
            if self._closing.wait(_RETRY_SECONDS):
                return

    def _converse(self, host: str, port: int) -> str:
        self._unsent = deque()
        self._paho.connect(host, port, mqtt.KEEPALIVE)
        while not (ended := self._paho.loop()) and not self._refusal:
            if self._closing.is_set() and not self._paho.want_write():
                break
        return mqtt.NO_ANSWER if ended == paho.MQTT_ERR_KEEPALIVE else mqtt.HUNG_UP

    def _on_connect(self, _client: Any, _data: Any, _flags: Any, code: Any, *_: Any) -> None:
        code = getattr(code, "value", code)
        if code:
            self._refusal = mqtt.refusal({0x86: 4, 0x87: 5}.get(code, code))  # MQTT 5's numbers
        elif self._inbox:
            self._paho.subscribe(self._inbox)
        else:
            self._set("")

    def _on_subscribe(self, _client: Any, _data: Any, _id: int, codes: Any, *_: Any) -> None:
        if getattr(codes[0], "value", codes[0]) > 2:
            self._refusal = mqtt.NO_SUBSCRIPTION
        else:
            self._set("")

    def _on_message(self, _client: Any, _data: Any, message: paho.MQTTMessage) -> None:
        if not message.retain and len(message.payload) <= LONGEST:
            self._received.append(bytes(message.payload))
            self._ring()

    def _set(self, complaint: str) -> None:
        self.connections += not complaint
        self.complaint, self.connected = complaint, not complaint
        self._ring()

    def _ring(self) -> None:
        with contextlib.suppress(OSError):
            self._bell.send(b"\0")


def _on_socket_open(_client: Any, _data: Any, connection: Any) -> None:
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    forks.withhold(connection)  # closing a TLS socket sends nothing either


def _is_over(message: paho.MQTTMessageInfo) -> bool:
    return bool(message.rc) or message.is_published()


def _complaint_about(error: Exception) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"has a certificate that cannot be trusted ({error.verify_message})"
    if isinstance(error, ssl.SSLError | ConnectionResetError):
        return "did not complete the TLS handshake; is that its TLS port?"
    if isinstance(error, socket.gaierror):
        return "has a name that cannot be found"
    if isinstance(error, ConnectionRefusedError):
        return mqtt.NOT_LISTENING
    return mqtt.NO_ANSWER if isinstance(error, OSError) else mqtt.NOT_MQTT
