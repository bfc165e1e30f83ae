"""What a node knows about one neighbour, and the messages that frame their attempts."""

from . import wire
from .consensus.edge import Edge
from .crypto import SigningKey, verify
from .errors import Violation
from .integers import bit_length
from .paillier import PublicKey
from .settings import MAX_NEIGHBOURS, WEIGHT_RATIO_BITS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from .link.link import Link
    from .link.session import Session
    from .settings import Settings

    Stage = tuple[int, int, int]  # epoch, attempt, prunings

NOWHERE = (-1, 0, 0)

_SIGNATURE_BYTES = 64


class Neighbour:
    """A pinned neighbour. `lead` says that this node leads their edge; exactly one end does."""

    def __init__(self, name: str, identity: bytes, lead: bool) -> None:
        self.name = name
        self.identity = identity
        self.lead = lead


def encode_stage(stage: "Stage") -> bytes:
    return b"".join(wire.count(part) for part in stage)


class Peer:
    def __init__(
        self,
        neighbour: Neighbour,
        link: "Link",
        settings: "Settings",
        signing_key: SigningKey,
        clock: "Callable[[], int]",
    ) -> None:
        self.name = neighbour.name
        self.link = link
        self.key: PublicKey | None = None  # outlives sessions, because its tables are dear
        self.asks = not (settings.hardened and neighbour.lead)  # it sends us queries
        self.answers = not settings.hardened or neighbour.lead  # we send it queries
        self._neighbour = neighbour
        self._settings = settings
        self._signing_key = signing_key
        self._clock = clock
        self.follow_link()

    def follow_link(self) -> None:
        """Take up the link's current session, forgetting all that the last one said."""
        self.session: Session | None = self.link.session
        self.edge: Edge | None = None
        self.stage: Stage = NOWHERE  # the latest it announced, with its degree and weight
        self.degree = self.weight = 0
        self.done = False  # it has that stage's result
        self.told_stage: Stage = NOWHERE
        self.told_key: PublicKey | None = None
        self._has_key = False
        self._sent = self._received = 0

    def paused_in(self, stage: "Stage") -> bool:
        return self.stage[:2] == stage[:2] and not self.degree

    def open_edge(self) -> Edge:
        assert self.session
        self.edge = Edge(self._neighbour.lead, self.session.secret, self.send)
        return self.edge

    def introduce(self, stage: "Stage") -> None:
        """Let the edge start, if the neighbour has announced the same stage."""
        if self.edge and self.stage == stage:
            self.edge.degree, self.edge.weight, self.edge.key = self.degree, self.weight, self.key

    def send(self, message: bytes) -> None:
        assert self.session
        if not self._settings.hardened:
            message += self._signing_key.sign(self._signed_data(self._sent, message))
            self._sent += 1
        self.session.send(message, self._clock())

    def unwrap(self, message: bytes) -> bytes:
        """Check the signature that section V-B puts on every message of the paper profile."""
        if not self._settings.hardened:
            message, signature = message[:-_SIGNATURE_BYTES], message[-_SIGNATURE_BYTES:]
            data = self._signed_data(self._received, message)
            if not verify(self._neighbour.identity, data, signature):
                raise Violation("bad-signature")
            self._received += 1
        if not message:
            raise Violation("malformed-message")
        return message

    def tell_key(self, key: PublicKey) -> None:
        self.told_key = key
        size = key.ciphertext_bytes
        self.send(
            bytes([wire.KEY]) + key.n.to_bytes(size // 2, "big") + key.base.to_bytes(size, "big")
        )

    def read_key(self, reader: wire.Reader) -> bool:
        """Take the neighbour's Paillier key. True if it is not the one we had."""
        bits = self._settings.key_bits
        n, base = reader.natural(bits // 8), reader.natural(bits // 4)
        reader.end()
        if not self.asks or bit_length(n) != bits or not n & 1:
            raise Violation("malformed-key")
        if base >= n * n or base % n in (0, 1, n - 1):
            raise Violation("malformed-key")
        self._has_key = True
        if self.key and (self.key.n, self.key.base) == (n, base):
            return False
        self.key = PublicKey(n, base)
        return True

    def tell_stage(self, stage: "Stage", degree: int, weight: int) -> None:
        """Announce the attempt that we are in. A degree of 0 says that we sit it out."""
        self.told_stage = stage
        self.send(
            bytes([wire.STAGE]) + encode_stage(stage) + bytes([degree]) + wire.integer(weight)
        )

    def read_stage(self, reader: wire.Reader, own_weight: int) -> None:
        stage = (reader.count(), reader.count(), reader.count())
        degree, weight = reader.count(), reader.integer()
        reader.end()
        if stage <= self.stage or (self.asks and not self._has_key):
            raise Violation("out-of-turn")
        ratio_bits = WEIGHT_RATIO_BITS if self._settings.mode == "weighted" else 0
        lighter, heavier = sorted((weight, own_weight))
        if degree > MAX_NEIGHBOURS or heavier > lighter << ratio_bits:
            raise Violation("malformed-message")
        self.stage, self.degree, self.weight, self.done = stage, degree, weight, False

    def tell_result(self, result: int, partial: bool) -> None:
        self.send(bytes([wire.DONE, partial]) + wire.integer(result))

    def read_result(self, reader: wire.Reader) -> "tuple[int, bool]":
        partial, result = bool(reader.count()), reader.integer()
        reader.end()
        settings = self._settings
        if not settings.low - settings.tolerance <= result <= settings.high + settings.tolerance:
            raise Violation("result-out-of-range")
        self.done = True
        return result, partial

    def _signed_data(self, number: int, message: bytes) -> bytes:
        assert self.session
        return b"hushmean message" + self.session.name + wire.count(number) + message
