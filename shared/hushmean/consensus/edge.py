"""One end of one edge, for the length of one attempt."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator

    from ..paillier import PublicKey


class Edge:
    def __init__(self, lead: bool, secret: bytes, send: "Callable[[bytes], None]") -> None:
        self.lead = lead  # this end starts the hardened exchange
        self.secret = secret
        self.send = send
        self.inbox: list[bytes] = []

        # From the neighbour's announcement; the degree is 0 until then.
        self.degree = self.weight = 0
        self.key: PublicKey | None = None

        self.step = (1, 1)  # the lower weight / degree of the two ends
        self.step_bytes = 0  # what that weight adds to the size of a ledger
        self.ledger = 0  # the mask plus every flow so far; the other end holds its negative
        self.flow = 0  # the latest
        self.plain = False  # momentum has been abandoned

        # This round's exchange, and how long it has taken.
        self.exchange: Generator[None, bytes, None] | None = None
        self.has_spoken = self.finished = False
        self.compute_time = self.waiting_time = self.waiting_since = 0

    def meet(self, key: "PublicKey | None", degree: int, weight: int) -> None:
        self.key, self.degree, self.weight = key, degree, weight
