"""One neighbour: its link, the messages over it, and what was said in its current session."""

from .. import const
from ..crypto import SigningKey, verify
from ..errors import Violation
from ..link import wire
from ..link.identity import node_id

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..link.link import Link
    from ..link.session import Session
    from ..settings import Settings
    from .notices import Notices

_SIGNATURE_BYTES = const(64)


class Neighbour:
    """A pinned neighbour. `lead` says that this node leads their edge; exactly one end does.

    A `mate` is in this node's group.
    """

    def __init__(
        self, name: str, identity: bytes, lead: bool, relayed: bool = False, mate: bool = False
    ) -> None:
        self.name = name
        self.identity = identity
        self.lead = lead
        self.relayed = relayed
        self.mate = mate


class Peer:
    """Only its own methods change it."""

    def __init__(
        self,
        neighbour: Neighbour,
        link: "Link",
        key: SigningKey,
        settings: "Settings",
        notices: "Callable[[], Notices]",
    ) -> None:
        self.name, self.lead, self.relayed = neighbour.name, neighbour.lead, neighbour.relayed
        self.id, self.mate = node_id(neighbour.identity), neighbour.mate
        self.link = link
        self.partner: Session | None = None  # the session under which it is in our attempt
        self._identity, self._key = neighbour.identity, key
        self._settings, self._notices = settings, notices
        self.follow_link()

    def follow_link(self) -> None:
        """Take up the link's current session, forgetting all that the last one said."""
        self.session: Session | None = self.link.session
        self.said = self._notices()
        self._sent = self._received = 0

    def enlist(self, chosen: bool) -> None:
        self.partner = self.session if chosen else None

    def is_partner(self) -> bool:
        return self.session is not None and self.session is self.partner

    def backlog(self) -> int:
        return len(self.session.unacknowledged) if self.session else 0

    def send(self, message: bytes) -> None:
        assert self.session
        if not self._settings.hardened:
            message += self._key.sign(self._signed_data(self._sent, message))
            self._sent += 1
        self.session.send(message, self.link.clock())

    def send_to_partner(self, message: bytes) -> None:
        """A message of the attempt, which would mean nothing under a later session."""
        if self.is_partner():
            self.send(message)

    def probe(self) -> None:
        """Give it something to acknowledge, unless it has that already."""
        if self.session and not self.backlog():
            self.send(bytes([wire.REST, 0]))

    def unwrap(self, message: bytes) -> bytes:
        """Check the signature that section V-B puts on every message of the paper profile."""
        if not self._settings.hardened:
            message, signature = message[:-_SIGNATURE_BYTES], message[-_SIGNATURE_BYTES:]
            if not verify(self._identity, self._signed_data(self._received, message), signature):
                raise Violation("bad-signature")
            self._received += 1
        if not message:
            raise Violation("malformed-message")
        return message

    def _signed_data(self, number: int, message: bytes) -> bytes:
        assert self.session
        return b"hushmean message" + self.session.name + wire.count(number) + message
