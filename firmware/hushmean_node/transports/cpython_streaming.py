"""The switchboard of a fleet with `stream = true`, which also carries records."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from hushmean.link.identity import node_id

from . import LONGEST, LONGEST_RECORD
from .cpython_held import HeldSwitchboard
from .cpython_streams import Streams
from .cpython_udp import HostUdp
from .switchboard import Switchboard


class StreamingSwitchboard(HeldSwitchboard):
    """Beside UDP they take TCP, and through a broker long messages. Other links drop them."""

    _streams: Streams | None = None

    def __init__(
        self, config: dict[str, Any], directory: str, clock: Callable[[], int], *rest: Any
    ) -> None:
        if "broker" in config:
            config = config | {"broker": config["broker"] | {"longest": LONGEST_RECORD}}
        super().__init__(config, directory, clock, *rest)
        udp = next((t for t in self.transports if isinstance(t, HostUdp)), None)
        if udp:
            own, *others = (
                node_id(bytes.fromhex(node["identity"])) for node in [config, *config["neighbours"]]
            )
            waited = [transport.stream for transport in self.transports]
            self._streams = Streams(own, others, udp.stream, waited, clock)

    def send(self, name: str, datagram: bytes) -> None:
        transport, neighbour = self.routes[name]
        if len(datagram) <= LONGEST or transport.takes_records:
            super().send(name, datagram)
        elif self._streams and isinstance(transport, HostUdp):
            self.check_process()
            if address := transport.address_of(neighbour):
                self._streams.send(address, datagram)

    def receive(self, wait_ms: int) -> list[bytes]:
        if not self._streams:
            return super().receive(wait_ms)
        self.check_process()
        records = self._streams.poll(self._longest_wait(wait_ms))
        if self._forwarder:
            records = [record for record in records if not self._forwards(record)]
        return records + Switchboard.receive(self, 0)

    def close(self) -> None:
        if self._streams and not self.is_inherited():
            self._streams.close()
            self._streams = None
        super().close()
