"""The roll call: an echo wave with extinction, which elects a root, builds a tree and counts it.

WAVE   A node whose id is below its partners' sends it. Every node passes on the lowest that it
       has heard of, and whoever brought that is its parent.
ECHO   Having heard that id from all its partners, a node sends its parent the tally below it.
ROLL   Only the lowest id can come all the way back. Its owner sends the whole tally down.
"""

from ..errors import Unsound, Violation
from ..link import wire
from .tally import Tally

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..neighbours.context import Context
    from ..neighbours.peer import Peer


class RollCall:
    def __init__(self, context: "Context", partners: "list[Peer]", has_reading: bool) -> None:
        self.root = min([context.id] + [peer.id for peer in partners])
        self._reached = self.root == context.id  # by that id's wave
        self.parent: Peer | None = None
        self.total: Tally | None = None  # once the call is over
        self._stage = context.stage
        self._partners, self._weighted = partners, context.settings.mode == "weighted"
        self._own = Tally.own(context, has_reading)
        self._told: dict[Peer, bytes] = {}
        self._heard: dict[Peer, Tally | None] = {}  # under `root`; a tally is a child's
        for peer in partners:
            self.take_wave(peer)

    def children(self) -> "list[Peer]":
        return [peer for peer in self._partners if self._heard.get(peer)]

    def take_wave(self, peer: "Peer") -> None:
        stage, root = peer.said.wave
        if stage != self._stage or root > self.root:
            return
        if root < self.root or not self._reached:
            self.root, self.parent, self._heard, self._reached = root, peer, {}, True
        self._heard[peer] = None

    def receive(self, peer: "Peer", message: bytes) -> None:
        """An ECHO or a ROLL."""
        kind, reader = message[0], wire.Reader(message, 1)
        root, tally = reader.take(4), Tally.read(reader)
        reader.end()
        if not self._weighted and tally.weight != tally.count:
            raise Violation("malformed-message")
        if root > self.root:
            return
        if kind == wire.ROLL:
            if peer is not self.parent or self._told.get(peer) != root:
                raise Violation("out-of-turn")
            if not tally.covers(self._below()):
                raise Violation("malformed-message")
            self.total = tally
        elif root == self.root:
            self._heard[peer] = tally

    def step(self) -> bool:
        """Say what is due. Only the lowest id so far matters, so a busy link is not queued on."""
        spoke = False
        if not self._reached:
            return spoke
        for peer in self._partners:
            if peer is not self.parent and self._is_due(peer):
                spoke = self._say(peer, wire.WAVE, b"")
        if len(self._heard) < len(self._partners):
            return spoke
        below = self._below()
        if not below.is_plausible():  # any node beneath us may be to blame
            raise Unsound
        if self.parent is None:
            self.total = below
            return True
        return self._is_due(self.parent) and self._say(self.parent, wire.ECHO, below.encode())

    def close(self) -> bool:
        """Pass the total down, if there is one. Our `receive` is too deep in a Pico's stack."""
        total = self.total
        if total:
            for child in self.children():
                self._say(child, wire.ROLL, total.encode())
        return total is not None

    def _below(self) -> Tally:
        below = self._own
        for tally in self._heard.values():
            below = below.plus(tally) if tally else below
        return below

    def _is_due(self, peer: "Peer") -> bool:
        fresh = self._told.get(peer) != self.root
        return fresh and peer.said.is_invited(self._stage) and peer.backlog() <= 2

    def _say(self, peer: "Peer", kind: int, body: bytes) -> bool:
        self._told[peer] = self.root
        peer.send_to_partner(bytes([kind]) + self.root + body)
        return True
