"""Why there is no result yet, in words for the user."""

from hushmean.question.calls import FALSE_SHARE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..station import Station

_MISMATCHES = {
    "settings": "its settings differ from ours; compare the two fleet.toml files",
    "version": "it speaks another version of the protocol; upgrade the older hushmean",
}
_PAUSES = {
    "no-reading": "this node has no reading",
    "too-few": "fewer nodes have a reading than min_nodes asks for",
    "cut": "one node cuts the graph of those who are here, so it would see sums with little noise",
    "incomplete": 'min_nodes is "all", and a node or a relayed edge is missing',
}


def waiting_for(station: "Station") -> str:
    node = station.node
    paused = node.stages.why_paused
    if paused == "false-share":
        return FALSE_SHARE
    absent = [peer for peer in node.peers if not peer.session]
    pause = _PAUSES.get(paused)
    if absent:
        hints = ["%s: %s" % (p.name, _MISMATCHES[why]) for p, why in node.mismatches.items()]
        causes = "; ".join(filter(None, hints + [station.switchboard.trouble(), pause]))
        names = ", ".join(peer.name for peer in absent)
        return "no session with %s%s" % (names, " (%s)" % causes if causes else "")
    if paused:
        return pause or "a neighbour is paused"
    behind = [p.name for p in node.peers if not p.said.has_reached(node.stage[0])]
    if behind:
        return "no word on epoch %d from %s" % (node.stage[0], ", ".join(behind))
    return "the result has not come" if node.settings.exact else "the rounds have not ended"
