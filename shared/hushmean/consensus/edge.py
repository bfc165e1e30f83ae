"""One end of one edge, for the length of one attempt."""

from ..errors import Violation
from ..link.wire import count, width

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator

    from ..paillier import PublicKey

    Exchange = Generator[None, bytes, None]


class Edge:
    """Only its own methods change it."""

    def __init__(self, lead: bool, secret: bytes, send: "Callable[[bytes], None]") -> None:
        self.lead = lead  # this end starts the hardened exchange
        self.secret = secret
        self._send = send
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
        self.exchange: Exchange | None = None
        self._has_spoken = self.finished = False
        self.compute_time = self.waiting_time = self._waiting_since = 0

    def meet(self, key: "PublicKey | None", degree: int, weight: int) -> None:
        self.key, self.degree, self.weight = key, degree, weight

    def open(self, own_degree: int, own_weight: int, mask: int) -> None:
        ours_is_lower = own_weight * self.degree < self.weight * own_degree
        self.step = (own_weight, own_degree) if ours_is_lower else (self.weight, self.degree)
        self.step_bytes = width(self.step[0] - 1)
        self.ledger = mask if self.lead else -mask

    def book(self, flow: int) -> None:
        self.flow = flow
        self.ledger += flow

    def abandon_momentum(self) -> None:
        self.plain = True

    def send(self, kind: int, round_: int, body: bytes) -> None:
        self._has_spoken = True
        self._send(bytes([kind]) + count(round_) + body)

    def deliver(self, message: bytes) -> None:
        if len(self.inbox) == 3:  # an honest neighbour is never a whole round ahead
            raise Violation("out-of-turn")
        self.inbox.append(message)

    def advance(self, begin: "Callable[[Edge], Exchange]", clock: "Callable[[], int]") -> None:
        """Take this round's exchange one message further. It may become `finished`."""
        started = clock()
        try:
            if self.exchange is None:
                self.exchange = begin(self)
                self.compute_time = self.waiting_time = 0
                self._has_spoken = False
                next(self.exchange)
            else:
                if self._has_spoken:
                    self.waiting_time += started - self._waiting_since
                self.exchange.send(self.inbox.pop(0))
        except StopIteration:
            self.finished = True
        except Violation:
            self.inbox.clear()
            raise
        self._waiting_since = clock()
        self.compute_time += self._waiting_since - started

    def end_round(self) -> None:
        self.exchange, self.finished = None, False
