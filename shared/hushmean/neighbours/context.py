"""What all the parts of one node share."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ..numbers.integers import Random
    from ..settings import Settings
    from .notices import Stage
    from .peer import Peer


class Context:
    def __init__(
        self,
        settings: "Settings",
        own_id: bytes,
        weight: int,
        random: "Random",
        clock: "Callable[[], int]",
    ) -> None:
        self.settings = settings
        self.id = own_id
        self.weight = weight
        self.random = random
        self.clock = clock
        self.peers: list[Peer] = []
        self.stage: Stage = (0, 0, 0)
        self.events: list[dict[str, Any]] = []

    def move(self, stage: "Stage") -> None:
        """For the stage machine alone."""
        self.stage = stage

    def emit(self, event: str, stage: "Stage | None" = None, **fields: "Any") -> None:
        stage = stage or self.stage
        fields["event"], fields["epoch"], fields["attempt"] = event, stage[0], stage[1:]
        self.events.append(fields)
