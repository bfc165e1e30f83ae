"""The two ways in which a wait for a result ends: leaving in good order, or saying why not."""

from hushmean import const
from hushmean.link import wire
from hushmean.stages import transitions
from hushmean.stages.steps import FALSE_SHARE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from hushmean.neighbours.peer import Peer
    from hushmean.node import Node

    from .station import Station

_FAREWELLS = const(4)  # retries for which a node waits to have its goodbye acknowledged
_MOST_FAREWELLS = const(32)  # while it goes on forwarding for others

_MISMATCHES = {
    "settings": "its settings differ from ours; compare the two fleet.toml files",
    "version": "it speaks another version of the protocol; upgrade the older hushmean",
}
_PAUSES = {
    "no-reading": "this node has no reading",
    "too-few": "fewer nodes have a reading than min_nodes asks for",
    "incomplete": 'min_nodes is "all", and a node or a relayed edge is missing',
}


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
    start = clock()
    while node.stages.latest or node.settings.dialect > 1:
        until = max(start, switchboard.forwarded_at) + _FAREWELLS * retry
        if clock() >= min(until, start + _MOST_FAREWELLS * retry):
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


def waiting_for(station: "Station") -> str:
    node = station.node
    if node.stages.state == transitions.STOPPED:
        return FALSE_SHARE
    absent = [peer for peer in node.peers if not peer.session]
    paused = node.stages.state == transitions.PAUSED
    pause = _PAUSES.get(node.method.stall or node.stages.why_paused) if paused else None
    if absent:
        hints = ["%s: %s" % (p.name, _MISMATCHES[why]) for p, why in node.mismatches.items()]
        causes = "; ".join(filter(None, hints + [station.switchboard.trouble(), pause]))
        names = ", ".join(peer.name for peer in absent)
        return "no session with %s%s" % (names, " (%s)" % causes if causes else "")
    if paused:
        return pause or "a neighbour is paused"
    behind = [p.name for p in node.peers if p.said.stage[0] < node.stage[0] or not p.said.weight]
    if behind:
        return "no word on epoch %d from %s" % (node.stage[0], ", ".join(behind))
    return "the result has not come" if node.settings.exact else "the rounds have not ended"
