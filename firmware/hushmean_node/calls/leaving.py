"""Leaving the fleet in good order."""

from hushmean import const
from hushmean.link import wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from hushmean.neighbours.peer import Peer
    from hushmean.node import Node

    from ..station import Station

_FAREWELLS = const(4)  # retries for which a node waits to have its goodbye acknowledged
_MOST_FAREWELLS = const(32)  # while it goes on forwarding for others


def leave(station: "Station") -> "Iterator[int]":
    """Stay until the neighbours have the result, and know that we do.

    Yields how long each turn may wait.
    """
    node, clock, switchboard = station.node, station.clock, station.switchboard
    retry, unparted = node.settings.retry, list(node.peers)
    node.leave()
    station.stir()
    yield 0
    until = clock() + node.settings.leave_timeout
    while _say_goodbye(station, unparted) and clock() < until:
        yield retry
    yield 0
    start, most = clock(), _MOST_FAREWELLS * retry
    if node.settings.deadline:  # or it would be late for the next step, and so for each
        most = min(most, max(node.settings.deadline // 2, _FAREWELLS * retry))
    while node.stages.latest or node.settings.dialect > 1:
        until = min(max(start, switchboard.forwarded_at) + _FAREWELLS * retry, start + most)
        if clock() >= until:
            return
        if switchboard.forwarded_at < 0 and not station.is_busy() and _has_parted(node):
            return
        yield until - clock()


def _say_goodbye(station: "Station", unparted: "list[Peer]") -> bool:
    """To each neighbour that we no longer wait for. True while there are others."""
    node = station.node
    for peer in [peer for peer in unparted if not node.courier.awaits(peer)]:
        unparted.remove(peer)
        if peer.session and not peer.said.leaves and node.settings.dialect > 1:
            peer.send(bytes([wire.REST, wire.GOODBYE]))
            station.stir()
    return bool(unparted)


def _has_parted(node: "Node") -> bool:
    """Whether no neighbour can be waiting for us. Dialect 1 has no goodbye, so one might."""
    unsure = [p for p in node.peers if p.session and p.backlog() and not p.said.leaves]
    return node.settings.dialect > 1 and not unsure
