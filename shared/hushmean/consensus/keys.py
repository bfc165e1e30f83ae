"""A node's Paillier key, and its neighbours'."""

from .. import const
from ..errors import Violation
from ..link import wire
from ..numbers.integers import bit_length
from ..paillier import PrivateKey, PublicKey

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..link.session import Session
    from ..neighbours.context import Context
    from ..neighbours.peer import Peer

_TABLE_USES = const(1000)  # about how many encryptions a table is sized for
_SMALLEST_TABLE = const(7)  # entries; a smaller one is no faster than none


class Keys:
    """In the hardened profile only an edge's lead has a key on it; in the paper's, both ends."""

    def __init__(self, context: "Context", key: "PrivateKey | None", table_bytes: int) -> None:
        self.own: PrivateKey | None = None
        self.theirs: dict[Peer, PublicKey] = {}  # these outlive sessions, because tables are dear
        self._context = context
        self._both_ways = not context.settings.hardened
        self._needed = self._both_ways or any(peer.lead for peer in context.peers)
        self._heard: dict[Peer, Session | None] = {}
        self._told: dict[Peer, tuple[Session | None, PrivateKey]] = {}
        # The key's owner works modulo smaller numbers, so one share is enough for it too.
        shares = self._needed + sum(self._asks(peer) for peer in self._context.peers)
        self._table_bytes = table_bytes // shares
        if key and key.bits == self._context.settings.key_bits and self._needed:
            self.own = key
            self._build_tables(key)
        self.renew()

    def renew(self) -> bool:
        """Make a key if one is needed and there is none."""
        if self.own or not self._needed:
            return False
        self.own = PrivateKey.generate(self._context.settings.key_bits, self._context.random)
        self._build_tables(self.own)
        self._context.emit("key-made")
        return True

    def retire(self, abuser: "Peer") -> None:
        self.own = None
        self._context.emit("key-retired", peer=abuser.name)

    def tell(self, peer: "Peer") -> None:
        self.renew()
        key = self.own
        if key and (self._both_ways or peer.lead) and self._told.get(peer) != (peer.session, key):
            self._told[peer], size = (peer.session, key), key.ciphertext_bytes
            numbers = key.n.to_bytes(size // 2, "big") + key.base.to_bytes(size, "big")
            peer.send(bytes([wire.KEY]) + numbers)

    def read(self, peer: "Peer", reader: wire.Reader) -> None:
        bits = self._context.settings.key_bits
        n, base = reader.natural(bits // 8), reader.natural(bits // 4)
        reader.end()
        if not self._asks(peer) or bit_length(n) != bits or not n & 1:
            raise Violation("malformed-key")
        if base >= n * n or base % n in (0, 1, n - 1):
            raise Violation("malformed-key")
        self._heard[peer], known = peer.session, self.theirs.get(peer)
        if not known or (known.n, known.base) != (n, base):
            self.theirs[peer] = known = PublicKey(n, base)
            self._build_tables(known)

    def of(self, peer: "Peer") -> "PublicKey | None":
        """The key under which this neighbour's queries come, if it sends any."""
        if self._asks(peer) and self._heard.get(peer) is not peer.session:
            raise Violation("out-of-turn", peer)
        return self.theirs.get(peer)

    def prepare(self) -> bool:
        keys = list(self.theirs.values()) + [self.own]
        return any(key.prepare(self._context.random) for key in keys if key)

    def _asks(self, peer: "Peer") -> bool:
        return self._both_ways or not peer.lead

    def _build_tables(self, key: PublicKey) -> None:
        worthwhile = self._table_bytes >= _SMALLEST_TABLE * key.ciphertext_bytes
        if worthwhile and self._context.settings.encrypts_often:
            key.build_tables(self._table_bytes, _TABLE_USES)
