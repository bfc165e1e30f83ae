"""What all the parts of one node share, and what follows from that in every dialect."""

from .. import const
from ..settings import GUARD, LAST_STEP

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from ..numbers.integers import Random
    from ..settings import Settings
    from .notices import Stage
    from .peer import Peer

_STRIDE = const(1 << 16)  # epochs


class Context:
    def __init__(
        self,
        settings: "Settings",
        own_id: bytes,
        weight: int,
        random: "Random",
        clock: "Callable[[], int]",
        calendar: "Callable[[], int | None]",
    ) -> None:
        self.settings = settings
        self.id = own_id
        self.weight = weight
        self.random = random
        self.clock = clock
        self.calendar = calendar  # microseconds since 1970, if they are known
        self.peers: list[Peer] = []
        self.stage: Stage = (0, 0, 0)
        self.events: list[dict[str, Any]] = []

    def meet(self, peers: "list[Peer]") -> None:
        self.peers = peers

    def move(self, stage: "Stage") -> None:
        """For the stage machine alone."""
        self.stage = stage

    def is_credible(self, epoch: int) -> bool:
        """Whether a neighbour may lead this node to that epoch.

        Beyond the steps that a caller can name, a fleet only counts on. So one message cannot use
        the numbers up, and yet a newcomer finds a fleet that is there.
        """
        if epoch <= LAST_STEP:
            return True
        claims = sorted([0] + [peer.said.next_epoch() for peer in self.peers])
        return epoch <= max(LAST_STEP, min(claims[-2], LAST_STEP << 7), self.stage[0]) + _STRIDE

    def usual_step(self) -> int:
        """Where most neighbours are."""
        steps = sorted([peer.said.step for peer in self.peers if peer.session])
        return steps[len(steps) // 2] if steps else 0

    def obstacle(self, chosen: "Sequence[Peer]", lacks_reading: bool) -> str:
        """Why this node must pause, rather than run with those partners."""
        settings = self.settings
        if lacks_reading:
            return "no-reading"
        if len(chosen) < (1 if settings.allow_exposed else GUARD):
            return "exposed" if chosen else "alone"
        # A roll call notices a missing node, but not that a forwarder has made itself a cut node.
        needed = [peer for peer in self.peers if peer.relayed or not settings.exact]
        if settings.everyone and not all(peer in chosen for peer in needed):
            return "incomplete"  # the pause spreads, and so nobody's masks cancel
        return ""

    def emit(self, event: str, stage: "Stage | None" = None, **fields: "Any") -> None:
        stage = stage or self.stage
        fields["event"], fields["epoch"], fields["attempt"] = event, stage[0], stage[1:]
        self.events.append(fields)
