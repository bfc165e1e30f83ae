"""Results on an MQTT topic, announced to Home Assistant. It is never given a reading."""

import json
import time

from hushmean import const

from .mqtt import Connection, login_for

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ..log.records import Log
    from .mqtt import Dial

_FIELDS = ("result", "partial", "epoch", "count")
_CONNECT_WITHIN = const(3_000_000)


class Publisher(Connection):
    """Both messages are retained, and sent again on each connection: a broker may forget them."""

    def __init__(
        self,
        config: "dict[str, Any]",
        directory: str,
        dial: "Dial",
        clock: "Callable[[], int]",
        log: "Log",
    ) -> None:
        self._settings = settings = config["publish"]
        self._clock = clock
        self._latest = b""
        self._owed = False
        client = dial(settings, login_for("publish", directory), None)
        super().__init__(client, settings["url"], log)

    def publish(self, record: "dict[str, Any]") -> None:
        self._latest = json.dumps({name: record.get(name) for name in _FIELDS}).encode()
        self._owed = True
        self.receive()

    def receive(self) -> "list[bytes]":
        super().receive()
        if self._owed and self._client.send(self._settings["topic"], self._latest, True):
            self._owed = False
        return []

    def close(self) -> None:
        """A short run can end before the connection is made."""
        deadline = self._clock() + _CONNECT_WITHIN
        while self._owed and not self.trouble and self._clock() < deadline:
            time.sleep(0.01)
            self.receive()
        super().close()

    def _on_connection(self) -> None:
        for topic, message in self._settings["discovery"]:
            self._client.send(topic, message.encode(), True)
        self._owed = bool(self._latest)
