"""One run of consensus, from the inputs to a result, on a graph that does not change.

Rounds are kept in step edge by edge: a node starts the next once all its edges have finished.
Whatever changes the graph ends the attempt, and the next starts afresh with new masks.
"""

from ..errors import Overflow
from ..numbers.integers import divide
from .exchange import Round
from .survey import Survey

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..numbers.integers import Random
    from ..paillier import PrivateKey
    from .edge import Edge
    from .rules import Rule


class Attempt:
    def __init__(
        self,
        rule: "Rule",
        label: bytes,
        own_id: bytes,
        value: int,
        weight: int,
        edges: "list[Edge]",
        lacking: bool,
        key: "PrivateKey | None",
        random: "Random",
    ) -> None:
        self.edges = edges
        self.value = value << rule.guard_bits
        self.weight = weight
        self.result: int | None = None
        self._rule = rule
        self._label = label
        self._key = key
        self._random = random
        self._masked = False
        self._bound_until = -1
        self.round = Round(0, self.value, Survey(own_id, 0, 0, 0, lacking), rule, key, random)

    def is_bound(self) -> bool:
        """Whether the anchor may have stopped. If it had, we could not have come much further."""
        return self.result is not None or self.round.number <= self._bound_until

    def next_edge(self) -> "Edge | None":
        """An edge that can `advance`."""
        if self.result is not None or not (self._masked or self._put_masks_in_place()):
            return None
        answerable = None
        for edge in self.edges:
            if edge.exchange is None:
                return edge  # queries go out first, so that neighbours work while we do
            if edge.inbox and not edge.finished:
                answerable = answerable or edge
        return answerable

    def finish_round(self) -> bool:
        """Update the state if every edge is finished: equation 8. This may set `result`."""
        if not all(edge.finished for edge in self.edges):
            return False
        rule, last = self._rule, self.round
        state = self._checked(rule.update(last.state, self.value, self.weight, self.edges))
        quiet = last.quiet and abs(state - last.state) <= rule.drift_limit(last.survey.reach)
        survey = last.survey.after(last.number, last.heard, quiet)
        self.round = Round(last.number + 1, state, survey, rule, self._key, self._random)
        for edge in self.edges:
            edge.end_round()
        if survey.may_conclude():
            self._bound_until = self.round.number + 2 * survey.hops
        if survey.is_conclusive():
            self.result = divide(state, 1 << rule.guard_bits)
        return True

    def _put_masks_in_place(self) -> bool:
        """Nothing is exchanged until every neighbour has announced itself and has its mask."""
        if not all(edge.degree for edge in self.edges):
            return False
        rule = self._rule
        for edge in self.edges:
            edge.open(len(self.edges), self.weight, rule.mask(edge, self.weight, self._label))
        state = self._checked(rule.update(self.value, self.value, self.weight, self.edges))
        self.round = Round(0, state, self.round.survey, rule, self._key, self._random)
        self._masked = True
        return True

    def _checked(self, state: int) -> int:
        if abs(state) > self._rule.settings.state_limit:
            raise Overflow("state out of range")
        return state
