"""Drives the rounds of each attempt over a node's partners."""

from ..errors import KeyAbused, Overflow, Violation
from ..link import wire
from ..numbers import fixed
from ..question.answer import Answer
from .attempt import Attempt
from .edge import Edge
from .keys import Keys
from .rules import rule_for

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..neighbours.context import Context
    from ..neighbours.peer import Peer
    from ..paillier import PrivateKey
    from ..question.method import Decoded
    from .rules import Rule


class Consensus:
    """A `method.Method`. Every round needs every partner, and any of them may bring the result."""

    needs_reading = True
    carries_over = False
    new_answer = Answer
    stall = ""

    def __init__(self, context: "Context", key: "PrivateKey | None", table_bytes: int) -> None:
        settings = context.settings
        self.keys = Keys(context, key, table_bytes)
        self.rule: Rule | None = None
        self.attempt: Attempt | None = None
        self.answer: Answer | None = None
        self.is_bound = False
        self._context = context
        self._edges: dict[Peer, Edge] = {}
        self._result_bytes = wire.width(max(settings.high, -settings.low) + settings.tolerance)
        self.answer_limit = self._result_bytes + 3

    def start(self, reading: "list[int] | None", partners: "list[Peer]") -> None:
        assert reading
        self.rule = self.rule or rule_for(self._context.settings)
        self.keys.renew()
        c, edges = self._context, []
        for peer in partners:
            assert peer.session
            peer.session.spend(c.stage)
            edges.append(Edge(peer.lead, peer.session.secret, peer.send_to_partner))
        self._edges = dict(zip(partners, edges))
        self.attempt = Attempt(
            self.rule, wire.counts(c.stage), c.id, reading[0], c.weight, edges,
            len(partners) < len(c.peers), self.keys.own, c.random,
        )  # fmt: skip

    @property
    def key(self) -> "PrivateKey | None":
        return self.keys.own

    def stop(self) -> None:
        self.attempt, self.answer, self._edges, self.is_bound = None, None, {}, False

    def adopt(self, answer: "Answer | None") -> None:
        self.answer = answer

    def greet(self, peer: "Peer") -> None:
        self.keys.tell(peer)

    def receive(self, peer: "Peer", message: bytes) -> None:
        if message[0] == wire.KEY:
            self.keys.read(peer, wire.Reader(message, 1))
        elif peer.said.stage != self._context.stage:
            return  # from an attempt that we have left
        elif not peer.said.is_invited(peer.said.stage):
            raise Violation("out-of-turn")
        elif self.attempt and not self.answer:
            self._edges[peer].deliver(message)

    def step(self) -> bool:
        attempt = self.attempt
        if attempt is None or self.answer:
            return False
        if not attempt.round.number:
            self._introduce()
        edge = attempt.next_edge()
        if edge:
            self._advance(attempt, next(p for p, e in self._edges.items() if e is edge), edge)
        return edge is not None

    def prepare(self, finished: bool) -> bool:
        settings = self._context.settings
        wanted = settings.period > 0 if finished else settings.every_round or not self.attempt
        shaking = any(peer.link.handshake for peer in self._context.peers)
        return wanted and not shaking and self.keys.prepare()

    def carry_over(self, reading: "list[int] | None", partners: "list[Peer]") -> bool:
        return False

    def is_spent(self) -> bool:
        return False

    def needs(self, peer: "Peer") -> bool:
        return True

    feeds = needs

    def decode(self, answer: Answer) -> "Decoded":
        reader, settings = wire.Reader(bytes(answer.data)), self._context.settings
        partial, result = reader.count() > 0, reader.integer()
        reader.end()
        if not settings.low - settings.tolerance <= result <= settings.high + settings.tolerance:
            raise Violation("result-out-of-range")
        rounds = self.attempt.round.number if self.attempt and self.answer else 0
        return settings.render(result), partial, None, rounds

    def _introduce(self) -> None:
        """An edge starts once the neighbour has announced the same stage."""
        for peer, edge in self._edges.items():
            if not edge.degree and peer.said.is_invited(self._context.stage):
                edge.meet(self.keys.of(peer), peer.said.degree, peer.said.weight)

    def _advance(self, attempt: "Attempt", peer: "Peer", edge: "Edge") -> None:
        context = self._context
        try:
            edge.advance(attempt.round.exchange, context.clock)
        except Violation as violation:
            if isinstance(violation, KeyAbused):
                self.keys.retire(peer)
            raise Violation(violation.args[0], peer)
        if not edge.finished:
            return
        self.report(peer, edge, attempt.round.number)
        if not attempt.finish_round():
            return
        self.is_bound = attempt.is_bound()
        if context.settings.trace and self.rule:
            state = attempt.round.state >> self.rule.guard_bits
            text = fixed.render(state, context.settings.decimals)
            context.emit("state", round=attempt.round.number, state=text)
        if attempt.result is not None:
            if abs(attempt.result) >> 8 * self._result_bytes:
                raise Overflow("result out of range")
            data = bytes([attempt.round.survey.lacking])
            data += wire.integer(attempt.result, self._result_bytes)
            self.answer = Answer(context.stage, len(data), [p.partner for p in self._edges])
            self.answer.add(data)

    def report(self, peer: "Peer", edge: "Edge", round_: int) -> None:
        if peer.session:
            self._context.emit(
                "interaction", None, round=round_, peer=peer.name, lead=edge.lead,
                compute_us=edge.compute_time, rtt_us=edge.waiting_time, **peer.session.traffic(),
            )  # fmt: skip
