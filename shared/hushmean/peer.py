"""What a node knows about one neighbour, and how the two tell each other where they stand."""

from . import const, wire
from .crypto import SigningKey, verify
from .errors import Violation
from .identity import node_id
from .settings import MAX_NEIGHBOURS, WEIGHT_RATIO_BITS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .answer import Answer
    from .context import Context
    from .link.link import Link
    from .link.session import Session

    Stage = tuple[int, int, int]  # epoch, attempt, prunings

NOWHERE = (-1, 0, 0)
UNDECIDED = -1  # a degree: the node has not chosen this stage's edges yet

_SIGNATURE_BYTES = const(64)


class Neighbour:
    """A pinned neighbour. `lead` says that this node leads their edge; exactly one end does."""

    def __init__(self, name: str, identity: bytes, lead: bool) -> None:
        self.name = name
        self.identity = identity
        self.lead = lead


class Peer:
    def __init__(
        self, neighbour: Neighbour, link: "Link", key: SigningKey, context: "Context"
    ) -> None:
        self.name = neighbour.name
        self.lead = neighbour.lead
        self.id = node_id(neighbour.identity)
        self.link = link
        self.mismatch = ""  # why its datagrams get it no session

        # These outlive sessions.
        self.partner: Session | None = None  # under which it is in our attempt
        self.usual_degree = 0  # the last that it announced with an edge to us
        self.strikes = self.benched_until = 0
        self.lagged = False  # why it was benched: its link, rather than its restarts

        self._identity = neighbour.identity
        self._key = key
        self._context = context
        self.follow_link()

    def follow_link(self) -> None:
        """Take up the link's current session, forgetting all that the last one said."""
        self.session: Session | None = self.link.session
        self.considered = False  # this session was there when we last chose our edges

        # Its latest announcement.
        self.stage: Stage = NOWHERE
        self.degree = self.weight = 0  # a degree of 0: it has no edge to us
        self.stranded = self.aloud = self.rests = False
        self.spent = -1  # the last epoch that it left with its reading perhaps in a result
        self.leaves = False  # it has said goodbye: it wants nothing more from us

        self.told: tuple[Stage, int, bool] | None = None
        self.told_rests = False
        self.given: Answer | None = None  # what we are sending it, or have sent
        self.given_bytes = 0
        self.holds: Answer | None = None  # what it has sent us to the end
        self._sent = self._received = 0

    def is_partner(self) -> bool:
        return self.session is not None and self.session is self.partner

    def backlog(self) -> int:
        return len(self.session.unacknowledged) if self.session else 0

    def paused_in(self, stage: "Stage") -> bool:
        return not self.degree and self.stage[:2] == stage[:2]

    def is_invited(self, stage: "Stage") -> bool:
        """Whether both ends have announced their edge for this stage."""
        told = self.told
        return self.joined(stage) and told is not None and told[0] == stage and told[1] > 0

    def joined(self, stage: "Stage") -> bool:
        return self.degree > 0 and self.stage == stage

    def send(self, message: bytes) -> None:
        assert self.session
        if not self._context.settings.hardened:
            message += self._key.sign(self._signed_data(self._sent, message))
            self._sent += 1
        self.session.send(message, self._context.clock())

    def send_to_partner(self, message: bytes) -> None:
        """A message of the attempt, which would mean nothing under a later session."""
        if self.is_partner():
            self.send(message)

    def unwrap(self, message: bytes) -> bytes:
        """Check the signature that section V-B puts on every message of the paper profile."""
        if not self._context.settings.hardened:
            message, signature = message[:-_SIGNATURE_BYTES], message[-_SIGNATURE_BYTES:]
            if not verify(self._identity, self._signed_data(self._received, message), signature):
                raise Violation("bad-signature")
            self._received += 1
        if not message:
            raise Violation("malformed-message")
        return message

    def tell_stage(self, stage: "Stage", degree: int, stranded: bool, spent: int) -> None:
        self.told, weight = (stage, degree, stranded), self._context.weight
        body = wire.counts(stage + (max(0, degree),)) + wire.integer(weight, wire.width(weight))
        if self._context.settings.dialect > 1:
            body += wire.counts((2 * stranded + (degree == UNDECIDED), stage[0] - spent))
        self.send(bytes([wire.STAGE]) + body)

    def read_stage(self, reader: wire.Reader) -> None:
        settings = self._context.settings
        stage, degree, weight = reader.stage(), reader.count(), reader.integer()
        flags, since_spent = (reader.count(), reader.count()) if settings.dialect > 1 else (0, 0)
        reader.end()
        if stage < self.stage or (stage == self.stage and settings.dialect == 1):
            raise Violation("out-of-turn")
        lighter, heavier = sorted((weight, self._context.weight))
        ratio_bits = WEIGHT_RATIO_BITS if settings.mode == "weighted" else 0
        if degree > MAX_NEIGHBOURS or heavier > lighter << ratio_bits:
            raise Violation("malformed-message")
        self.stage, self.weight, self.aloud = stage, weight, True
        self.degree = UNDECIDED if flags & 1 else degree
        self.usual_degree = degree or self.usual_degree
        self.stranded, self.spent = flags > 1, stage[0] - since_spent

    def read_rest(self, body: bytes) -> None:
        self.rests = body == b"\x01"
        if body == bytes([wire.GOODBYE]) and self.session:
            self.leaves = True
            self.session.hurry()

    def imply_stage(self, stage: "Stage") -> None:
        """It has shown by a message of its method that it is at this stage."""
        if stage > self.stage:
            self.stage, self.spent = stage, stage[0]
            self.stranded = self.aloud = False

    def _signed_data(self, number: int, message: bytes) -> bytes:
        assert self.session
        return b"hushmean message" + self.session.name + wire.count(number) + message
