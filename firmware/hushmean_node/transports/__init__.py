"""Ways to move datagrams. Each may lose them; the core sends again."""

import select

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

BURST = 8  # datagrams that one call of `receive` takes in
LONGEST = 1285  # the wire's longest datagram, addressed to a forwarder
LONGEST_RECORD = 128_305  # the same for a record, in a fleet with streams


class Transport:
    stream: "Any" = None  # what to poll for input; without one, it is asked every few ms
    failures = 0  # sends in a row that the network did not take
    takes_records = False  # datagrams up to LONGEST_RECORD
    trouble = ""  # why it cannot carry anything, if it knows

    def send(self, neighbour: "dict[str, Any]", datagram: bytes) -> None:
        raise NotImplementedError

    def receive(self) -> "list[bytes]":
        """A bounded number of the datagrams that have arrived. Never blocks."""
        raise NotImplementedError

    def publish(self, record: "dict[str, Any]") -> None:
        """Show a result to the world, where the transport has a place for it."""

    def recount(self) -> None:
        """The network beneath has been restarted, and has yet to show that it works."""
        self.failures = 1

    def close(self) -> None:
        pass


def poller(*streams: "Any") -> "Any":
    """Its `poll(ms)` waits until one of the streams has input, and is true if one has."""
    if not hasattr(select, "poll"):
        from .cpython_selector import Selector

        return Selector(streams)
    readable = select.poll()
    for stream in streams:
        readable.register(stream, select.POLLIN)
    return readable
