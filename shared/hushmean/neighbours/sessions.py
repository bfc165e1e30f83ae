"""A node's links: datagrams in and out, messages to the node, and sessions that come and go."""

from ..crypto import shelve
from ..errors import Dropped, Violation
from ..link import wire
from ..link.timing import NEVER
from .peer import Peer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ..crypto import SigningKey
    from .context import Context
    from .peer import Neighbour

_MISMATCHES = {"wrong-fleet": "settings", "wrong-version": "version"}


class Sessions:
    def __init__(
        self, context: "Context", key: "SigningKey", neighbours: "list[Neighbour]", dialect: "Any"
    ) -> None:
        self.outgoing: list[tuple[str, bytes]] = []
        self.dropped: dict[str, int] = {}
        self.mismatches: dict[Peer, str] = {}  # why its datagrams get it no session
        self.changes = 0  # sessions begun or ended
        self._context = context
        self._longest = wire.MAX_RECORD if context.settings.stream else wire.MAX_DATAGRAM
        self._deadline = NEVER
        self._cluttered = False  # by the code of a handshake
        context.meet([self._new_peer(neighbour, key, dialect) for neighbour in neighbours])
        self._by_id = {peer.id: peer for peer in context.peers}

    def receive(self, datagram: bytes, deliver: "Callable[[Peer, bytes], None]") -> None:
        context, sender = self._context, datagram[3 : wire.HEADER_BYTES]
        peer = self._by_id.get(sender)
        try:
            kind = wire.kind_of(datagram, context.settings.tag, self._longest)
            if peer is None:
                raise Dropped("reflected" if sender == context.id else "unknown-sender")
            try:
                messages = peer.link.receive(kind, datagram)
                self._follow(peer, "timeout")
                for message in messages:
                    deliver(peer, peer.unwrap(message))
            except Violation as violation:
                self.expel(peer, violation.args[0])
        except Dropped as drop:
            reason = drop.args[0]
            self.dropped[reason] = self.dropped.get(reason, 0) + 1
            if reason in _MISMATCHES and peer and not (peer.session or peer in self.mismatches):
                self.mismatches[peer] = _MISMATCHES[reason]  # a hint only: anyone can send this
                context.emit("mismatch", peer=peer.name, reason=self.mismatches[peer])

    def tend(self, now: int) -> int:
        """Do what the links' timers had asked for by `now`, and return when they next will."""
        absence, deadline = now - self._deadline, NEVER
        absent = absence > self._context.settings.retry
        for peer in self._context.peers:
            link = peer.link
            if absent:
                link.excuse(absence, now)
            due = link.deadline()
            if now >= due:
                link.tend(link.clock())
                self._follow(peer, "timeout")
                due = link.deadline()
            if due < deadline:
                deadline = due
        self._deadline = deadline
        return deadline

    def make_room(self, joining: bool) -> None:
        """The paper profile signs every message; otherwise only handshakes need the curve."""
        if (
            self._cluttered
            and not joining
            and not any(p.link.handshake for p in self._context.peers)
        ):
            self._cluttered = False
            shelve()

    def expel(self, peer: Peer, reason: str) -> None:
        peer.link.bar()
        self._follow(peer, reason)

    def _follow(self, peer: Peer, reason: str) -> None:
        if peer.session is peer.link.session:
            return
        peer.follow_link()
        self.changes += 1
        self._cluttered = self._context.settings.hardened
        if peer.session:
            self.mismatches.pop(peer, None)
            self._context.emit("session-up", peer=peer.name)
        elif not peer.link.closing:
            self._context.emit("session-down", peer=peer.name, reason=reason)

    def _new_peer(self, neighbour: "Neighbour", key: "SigningKey", dialect: "Any") -> Peer:
        def transmit(datagram: bytes) -> None:
            self.outgoing.append((neighbour.name, datagram))

        c, notices = self._context, dialect.Notices
        link = dialect.link_class(c.settings)(
            c.settings, key, neighbour.identity, neighbour.lead, c.random, c.clock, transmit
        )
        return Peer(neighbour, link, key, c.settings, lambda: notices(c.settings, c.weight))
