"""One round as a node sees it, and the confidential exchange on each edge (section III).

An exchange is a generator that stops wherever it needs the neighbour's next message.
"""

from ..errors import KeyAbused, Overflow, Violation
from ..link import wire
from .survey import Survey

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..numbers.integers import Random
    from ..paillier import PrivateKey, PublicKey
    from .edge import Edge, Exchange
    from .rules import Rule


class Round:
    def __init__(
        self,
        number: int,
        state: int,
        survey: Survey,
        rule: "Rule",
        key: "PrivateKey | None",
        random: "Random",
    ) -> None:
        self.number = number
        self.state = state
        self.survey = survey
        self.heard: list[Survey] = []
        self.quiet = True
        self._rule = rule
        self._random = random
        self._encrypted = rule.settings.every_round or number == 0  # Remark 3
        self._key = key if self._encrypted else None
        self._surveyed = survey.encode(number)
        self._query = b""

    def exchange(self, edge: "Edge") -> "Exchange":
        if not self._rule.settings.hardened:
            return self._both_ways(edge)
        return self._lead(edge) if edge.lead else self._follow(edge)

    def _both_ways(self, edge: "Edge") -> "Exchange":
        """Figure 1: each end asks, answers, and books the same flow with opposite signs."""
        coupling = self._rule.coupling(self.number, self._random)
        edge.send(wire.QUERY, self.number, self._ask())
        query = yield
        edge.send(wire.REPLY, self.number, self._answer(edge, coupling, query))
        self._book(edge, coupling, (yield))

    def _lead(self, edge: "Edge") -> "Exchange":
        edge.send(wire.QUERY, self.number, self._ask())
        reply = yield
        self._book(edge, self._rule.coupling(self.number, self._random), reply)
        size = self._rule.ledger_bytes + edge.step_bytes
        if abs(edge.ledger) >> 8 * size:
            raise Overflow("ledger out of range")
        edge.send(wire.FLOW, self.number, wire.integer(edge.ledger, size))

    def _follow(self, edge: "Edge") -> "Exchange":
        query = yield
        coupling = self._rule.coupling(self.number, self._random)
        edge.send(wire.REPLY, self.number, self._answer(edge, coupling, query))
        reader = self._expect(wire.FLOW, (yield))
        ledger = -reader.integer()
        reader.end()
        if abs(ledger - edge.ledger) > 8 * self._rule.settings.state_limit * edge.step[0]:
            raise Violation("flow-out-of-range")
        edge.book(ledger - edge.ledger)

    def _ask(self) -> bytes:
        """E(-x). One ciphertext serves every edge of the round (Lemma 1)."""
        if not self._query:
            negated = self._key.encrypt(-self.state, self._random) if self._key else -self.state
            self._query = self._encode(self._key, negated, self._rule.state_bytes)
        return self._surveyed + self._query

    def _answer(self, edge: "Edge", coupling: int, query: bytes) -> bytes:
        """Equations 9 and 10. Our own term is added last, so its randomiser covers the rest."""
        key = edge.key if self._encrypted else None
        negated = self._read(wire.QUERY, query, key, self._rule.settings.state_limit)
        own = coupling * self.state + self._rule.dither(self._random)
        own = key.encrypt(own, self._random) if key else own
        try:
            weighed = (
                key.add(key.scale(negated, coupling), own) if key else coupling * negated + own
            )
        except ValueError:  # it shares a factor with the modulus
            raise Violation("malformed-ciphertext")
        return self._surveyed + self._encode(key, weighed, self._rule.weighed_bytes)

    def _book(self, edge: "Edge", coupling: int, reply: bytes) -> None:
        """Equation 11: decrypt, apply our own coupling, and enter the flow in the ledger."""
        limit = self._rule.weighed_limit()
        weighed = self._read(wire.REPLY, reply, self._key, limit)
        if self._key:
            try:
                weighed = self._key.decrypt_small(weighed, limit)
            except Overflow:
                raise KeyAbused("plaintext-out-of-range")
        self.quiet = self.quiet and self._rule.is_quiet(weighed, self.survey.reach)
        edge.book(self._rule.flow(edge, self.number, coupling, weighed))

    def _encode(self, key: "PublicKey | None", value: int, size: int) -> bytes:
        return value.to_bytes(key.ciphertext_bytes, "big") if key else wire.integer(value, size)

    def _expect(self, kind: int, message: bytes) -> wire.Reader:
        reader = wire.Reader(message, 1)
        if message[0] != kind or reader.count() != self.number:
            raise Violation("out-of-turn")
        return reader

    def _read(self, kind: int, message: bytes, key: "PublicKey | None", limit: int) -> int:
        reader = self._expect(kind, message)
        self.heard.append(Survey.read(reader, self.number))
        value = reader.natural(key.ciphertext_bytes) if key else reader.integer()
        reader.end()
        if key and not key.is_ciphertext(value):
            raise Violation("malformed-ciphertext")
        if not key and abs(value) > limit:
            raise Violation("plaintext-out-of-range")
        return value
