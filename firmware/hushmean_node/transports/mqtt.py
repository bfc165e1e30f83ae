"""Datagrams through an MQTT broker, which is trusted no more than a wire (docs/broker.md).

Each node subscribes to one topic, and its neighbours publish there, once and unretained.
"""

from hushmean.link.identity import node_id

from ..device import storage
from . import BURST, Transport

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, Protocol

    from ..log.records import Log

    class Client(Protocol):
        """A connection that is made again whenever it ends. No method blocks, but for `close`."""

        stream: Any
        connections: int  # made so far
        connected: bool
        complaint: str  # why not, once an attempt has failed

        def send(self, topic: str, payload: bytes, retain: bool = False) -> bool: ...

        def receive(self) -> bytes | None:
            """The next payload from the inbox. Retained ones are stale, and are skipped."""

        def close(self) -> None: ...

    Dial = Callable[[dict[str, Any], list[str] | None, str | None], Client]  # broker, login, inbox


LOGIN_FILE = "broker.json"
KEEPALIVE = 30  # seconds

NO_ANSWER = "does not answer"
NOT_LISTENING = "refused the connection; is it running?"
HUNG_UP = "closed the connection"
NOT_MQTT = "does not speak MQTT on that port"
NO_SUBSCRIPTION = "refused the subscription; allow this login the fleet's topics"


def refusal(code: int) -> str:
    """What a CONNACK's return code means."""
    if code in (4, 5):
        return "refused the login; check the username and password in broker.toml"
    return "refused this client (MQTT code %d)" % code


def login_for(purpose: str, directory: str) -> "list[str] | None":
    path = directory + "/" + LOGIN_FILE
    return storage.read_document(path).get(purpose) if storage.read(path) else None


class Connection(Transport):
    """A client, and the log of its ups and downs."""

    def __init__(self, client: "Client", url: str, log: "Log") -> None:
        self._client = client
        self.stream = self._client.stream
        self._url = url
        self._log = log
        self._connections = 0

    def receive(self) -> "list[bytes]":
        client = self._client
        datagrams: list[bytes] = []
        while len(datagrams) < BURST and (datagram := client.receive()) is not None:
            datagrams.append(datagram)
        if client.connected and client.connections != self._connections:
            self._connections, self.trouble = client.connections, ""
            self._log({"event": "broker-up", "broker": self._url})
            self._on_connection()
        complaint = client.complaint
        if complaint and not self.trouble.endswith(complaint):
            self.trouble = "broker %s %s" % (self._url, complaint)
            self._log({"event": "broker-down", "broker": self._url, "reason": self.trouble})
        return datagrams

    def close(self) -> None:
        self._client.close()

    def _on_connection(self) -> None:
        pass


class Mqtt(Connection):
    def __init__(
        self, config: "dict[str, Any]", login: "list[str] | None", dial: "Dial", log: "Log"
    ) -> None:
        broker = config["broker"]
        self._prefix = broker["topic"] + "/"
        self._topics = {n["name"]: self._inbox_of(n) for n in config["neighbours"]}
        client = dial(broker, login, self._inbox_of(config))
        super().__init__(client, broker["url"], log)

    def send(self, neighbour: "dict[str, Any]", datagram: bytes) -> None:
        sent = self._client.send(self._topics[neighbour["name"]], datagram)
        # A refusal shows that the network works.
        self.failures = 0 if sent or self._client.complaint != NO_ANSWER else self.failures + 1

    def _inbox_of(self, node: "dict[str, Any]") -> str:
        return str(self._prefix + node_id(bytes.fromhex(node["identity"])).hex())
