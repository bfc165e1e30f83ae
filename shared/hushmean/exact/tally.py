"""What the roll call adds up. All of it is public: who is there, and what they weigh."""

from hashlib import sha256

from .. import const
from ..errors import Violation
from ..link import wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..neighbours.context import Context

_GAP_BYTES = const(8)
_MOST_NODES = const(1 << 20)  # their ids would collide long before
_WEIGHT_BITS = const(512)


def _gcd(a: int, b: int) -> int:
    while b:
        a, b = b, a % b
    return a


class Tally:
    """`count` nodes have a reading. Their weights add up to `weight`, and all divide by `unit`.

    Each node puts a tag into `gaps` for every edge of its own that is missing, and both ends of
    an edge have the same tag. So the tags cancel exactly if no missing edge leads to a missing
    node, which tells whether everyone is there though no node knows who everyone is.
    """

    def __init__(self, count: int, weight: int, unit: int, unread: bool, gaps: int) -> None:
        self.count = count
        self.weight = weight
        self.unit = unit
        self.unread = unread  # some node has no reading
        self.gaps = gaps

    @classmethod
    def own(cls, context: "Context", has_reading: bool) -> "Tally":
        gaps = 0
        for peer in context.peers:
            if not peer.is_partner():
                ends = min(context.id, peer.id) + max(context.id, peer.id)
                gaps ^= int.from_bytes(sha256(ends).digest()[:_GAP_BYTES], "big")
        weight = context.weight * has_reading
        return cls(int(has_reading), weight, weight, not has_reading, gaps)

    @classmethod
    def read(cls, reader: wire.Reader) -> "Tally":
        count, unread = divmod(reader.count(), 2)
        tally = cls(count, reader.integer(), reader.integer(), bool(unread), reader.integer())
        if not tally.is_plausible():
            raise Violation("malformed-message")
        return tally

    def is_plausible(self) -> bool:
        """A node passes on no other, so the one that sends another is to blame for it."""
        count, weight, unit = self.count, self.weight, self.unit
        if count > _MOST_NODES or weight >> _WEIGHT_BITS or self.gaps >> 8 * _GAP_BYTES:
            return False
        return 0 < count * unit <= weight and not weight % unit if count else not (weight or unit)

    def covers(self, part: "Tally") -> bool:
        """What covers a node's part of the tree covers its children's too."""
        enough = self.count >= part.count and self.weight >= part.weight
        return enough and not part.unit % (self.unit or 1)

    def encode(self) -> bytes:
        numbers = [wire.integer(n, wire.width(n)) for n in (self.weight, self.unit, self.gaps)]
        return wire.count(2 * self.count + self.unread) + b"".join(numbers)

    def plus(self, other: "Tally") -> "Tally":
        return Tally(
            self.count + other.count, self.weight + other.weight, _gcd(self.unit, other.unit),
            self.unread or other.unread, self.gaps ^ other.gaps,
        )  # fmt: skip

    def is_partial(self) -> bool:
        return self.unread or self.gaps != 0
