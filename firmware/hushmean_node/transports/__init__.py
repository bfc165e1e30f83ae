"""Ways to move datagrams. Each may lose them; the core sends again."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Transport:
    stream: "Any"  # what to poll for input

    def send(self, neighbour: "dict[str, Any]", datagram: bytes) -> None:
        raise NotImplementedError

    def receive(self) -> "list[bytes]":
        """A bounded number of the datagrams that have arrived. Never blocks."""
        raise NotImplementedError

    def close(self) -> None:
        pass
