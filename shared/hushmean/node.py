"""A node's state machine: datagrams in; datagrams, events and a deadline out.

A node is always at one *stage*, (epoch, attempt, prunings), and takes up any higher one that a
neighbour announces. Each stage is a fresh Attempt among the neighbours that have a session and
are not paused.

    the period ends after a result       epoch + 1      new reading
    a session begins or ends             attempt + 1    paused nodes think again
    a neighbour says that it is paused   prunings + 1   so pausing spreads, but cannot loop

A node runs each stage at most once and on one set of edges. That is why a result can be
trusted: it describes one connected graph, whose ledgers cancel exactly.
"""

from . import fixed, wire
from .consensus.attempt import Attempt
from .consensus.exchange import KeyAbused
from .consensus.rules import rule_for
from .crypto import SigningKey
from .errors import Dropped, InputError, Overflow, Violation
from .identity import node_id
from .link.link import Link
from .link.timing import NEVER
from .paillier import PrivateKey
from .peer import Peer, encode_stage
from .settings import MAX_NEIGHBOURS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .consensus.edge import Edge
    from .integers import Random
    from .paillier import PublicKey
    from .peer import Neighbour, Stage
    from .settings import Settings

    Event = dict[str, Any]

_TABLE_USES = 1000  # about how many encryptions a table is sized for
_SMALLEST_TABLE = 7  # entries; a smaller one is no faster than none


class Result:
    """`text` is within the tolerance. If `partial`, some node may have been left out."""

    def __init__(self, text: str, partial: bool, epoch: int, rounds: int) -> None:
        self.text = text
        self.partial = partial
        self.epoch = epoch
        self.rounds = rounds

    def __str__(self) -> str:
        return self.text + " (partial)" * self.partial


class Node:
    """Call `receive` with each datagram, and `poll` after that and whenever its deadline is due.

    After either, send what is in `outgoing`, log what is in `events`, and empty both. When
    `wants_reading` is set, call `supply`. `clock` gives monotonic microseconds.
    """

    def __init__(
        self,
        settings: "Settings",
        seed: bytes,
        neighbours: "list[Neighbour]",
        random: "Random",
        clock: "Callable[[], int]",
        weight: str = "1",
        key: "PrivateKey | None" = None,
        table_bytes: int = 0,
    ) -> None:
        if not 0 < len(neighbours) <= MAX_NEIGHBOURS:
            raise InputError("a node needs from 1 to %d neighbours" % MAX_NEIGHBOURS)
        self.settings = settings
        self._weight = settings.parse_weight(weight)
        settings.check_step(len(neighbours), self._weight)
        self._rule = rule_for(settings)
        self._random = random
        self._clock = clock

        self.outgoing: list[tuple[str, bytes]] = []
        self.events: list[Event] = []
        self.dropped: dict[str, int] = {}
        self.result: Result | None = None  # of the current stage
        self.latest: Result | None = None  # of any stage
        self.wants_reading = True
        self.stage: Stage = (0, 0, 0)

        signing_key = SigningKey(seed)
        self.identity = signing_key.public
        self._id = node_id(self.identity)
        self.peers = [self._new_peer(neighbour, signing_key) for neighbour in neighbours]
        self._by_id = {node_id(n.identity): peer for n, peer in zip(neighbours, self.peers)}

        # The key's owner works modulo smaller numbers, so one share is enough for it too.
        self._needs_key = any(peer.answers for peer in self.peers)
        self._table_bytes = table_bytes // (self._needs_key + sum(p.asks for p in self.peers))
        self.key = key if key and key.bits == settings.key_bits and self._needs_key else None
        if self.key:
            self._build_tables(self.key)
        self._make_key()

        self.attempt: Attempt | None = None
        self._begun = False  # this stage's edges are chosen
        self._reading: int | None = None
        self._join_by = clock() + settings.join_timeout
        self._joining = True
        self._period_ends = NEVER

    def supply(self, reading: "str | None") -> None:
        """Give this epoch's input as decimal text, or None to sit out until the next period."""
        self._reading = None if reading is None else self.settings.parse_value(reading)
        self.wants_reading = False
        self._period_ends = self._clock() + self.settings.period if self.settings.period else NEVER
        if self._begun and reading is not None:
            self._try_again()

    def receive(self, datagram: bytes) -> None:
        try:
            kind, sender = wire.read_header(datagram, self.settings.tag)
            peer = self._by_id.get(sender)
            if peer is None:
                raise Dropped("reflected" if sender == self._id else "unknown-sender")
            try:
                messages = peer.link.receive(kind, datagram)
                self._follow_link(peer, "timeout")
                for message in messages:
                    self._on_message(peer, peer.unwrap(message))
            except Violation as violation:
                self._expel(peer, violation)
        except Dropped as drop:
            self.dropped[drop.args[0]] = self.dropped.get(drop.args[0], 0) + 1

    def poll(self) -> int:
        """Do one piece of work, and return when to call again; 0 means at once."""
        if self._step():
            return 0
        now = self._clock()
        deadline = self._join_by if self._joining and now < self._join_by else NEVER
        for peer in self.peers:
            if now >= peer.link.deadline():
                peer.link.tend(now)
                if self._follow_link(peer, "timeout"):
                    return 0
            deadline = min(deadline, peer.link.deadline())
        if self.result or (self._begun and self._reading is None):
            if now >= self._period_ends:
                self._end_period()
                return 0
            deadline = min(deadline, self._period_ends)
        return deadline

    def prepare(self) -> bool:
        """Use an idle moment to make one randomiser ahead of need. False if none is wanted."""
        if self.result:
            wanted = self.settings.period > 0
        else:
            wanted = self.settings.every_round or self.attempt is None
        keys = [peer.key for peer in self.peers] + [self.key]
        return wanted and any(key.prepare(self._random) for key in keys if key)

    def is_settled(self) -> bool:
        """Whether there is a result, and every neighbour that took part is known to have it."""
        return self.result is not None and all(
            peer.done and not peer.session.unacknowledged
            for peer in self.peers
            if peer.edge and peer.session
        )

    def _new_peer(self, neighbour: "Neighbour", key: SigningKey) -> Peer:
        def transmit(datagram: bytes) -> None:
            self.outgoing.append((neighbour.name, datagram))

        settings, clock = self.settings, self._clock
        link = Link(
            settings, key, neighbour.identity, neighbour.lead, self._random, clock, transmit
        )
        return Peer(neighbour, link, settings, key, clock)

    def _emit(self, event: str, **fields: "Any") -> None:
        fields["event"], fields["epoch"], fields["attempt"] = event, self.stage[0], self.stage[1:]
        self.events.append(fields)

    def _make_key(self) -> bool:
        if self.key or not self._needs_key:
            return False
        self.key = PrivateKey.generate(self.settings.key_bits, self._random)
        self._build_tables(self.key)
        self._emit("key-made")
        return True

    def _build_tables(self, key: "PublicKey") -> None:
        worthwhile = self._table_bytes >= _SMALLEST_TABLE * key.ciphertext_bytes
        if worthwhile and self.settings.encrypts_often:
            key.build_tables(self._table_bytes, _TABLE_USES)

    # Stages.

    def _enter(self, stage: "Stage") -> None:
        if stage[0] != self.stage[0]:
            self.wants_reading = True
        self.stage = stage
        self.attempt = self.result = None
        self._begun = False
        for peer in self.peers:
            peer.edge = None

    def _try_again(self) -> None:
        self._enter((self.stage[0], self.stage[1] + 1, 0))

    def _end_period(self) -> None:
        if self.result:
            self._enter((self.stage[0] + 1, 0, 0))
        else:
            self.wants_reading, self._period_ends = True, NEVER

    def _follow_link(self, peer: Peer, reason: str) -> bool:
        """Notice a session's beginning or end."""
        if peer.session is peer.link.session:
            return False
        took_part = peer.edge is not None
        peer.follow_link()
        if peer.session:
            self._emit("session-up", peer=peer.name)
        else:
            self._emit("session-down", peer=peer.name, reason=reason)
        if not self._joining and (peer.session or (took_part and not self.result)):
            self._try_again()
        return True

    def _expel(self, peer: Peer, violation: Violation) -> None:
        if isinstance(violation, KeyAbused):
            self.key = None
            self._emit("key-retired", peer=peer.name)
        peer.link.bar()
        self._follow_link(peer, violation.args[0])

    def _begin(self) -> bool:
        """Choose this stage's edges, or pause for want of them."""
        patient = self._joining and self._clock() < self._join_by
        if self.wants_reading or (patient and not all(peer.session for peer in self.peers)):
            return False
        self._joining, self._begun = False, True
        live = [peer for peer in self.peers if peer.session and not peer.paused_in(self.stage)]
        if self._reading is None:
            self._emit("paused", reason="no-reading")
        elif len(live) < (1 if self.settings.allow_exposed else 2):
            self._emit("paused", reason="exposed" if live else "alone")
        else:
            edges = [peer.open_edge() for peer in live]
            self.attempt = Attempt(
                self._rule, encode_stage(self.stage), self._id, self._reading, self._weight, edges,
                len(live) < len(self.peers), self.key, self._random, self._clock,
            )  # fmt: skip
            self._emit("attempt", peers=[peer.name for peer in live])
        return True

    def _announce(self) -> None:
        """Tell each neighbour the stage, once its link has room: only the latest matters."""
        for peer in self.peers:
            if peer.told_stage == self.stage or not peer.session:
                continue
            if len(peer.session.unacknowledged) > 2:
                continue
            if peer.answers and self.key and peer.told_key is not self.key:
                peer.tell_key(self.key)
            peer.tell_stage(
                self.stage, len(self.attempt.edges) if self.attempt else 0, self._weight
            )
            peer.introduce(self.stage)

    def _on_message(self, peer: Peer, message: bytes) -> None:
        kind, reader = message[0], wire.Reader(message, 1)
        if kind == wire.KEY:
            if peer.read_key(reader) and peer.key:
                self._build_tables(peer.key)
        elif kind == wire.STAGE:
            peer.read_stage(reader, self._weight)
            self._on_stage(peer)
        elif peer.stage != self.stage:
            return  # from an attempt that we have left
        elif not (self.attempt and peer.edge and peer.edge.degree):
            raise Violation("out-of-turn")
        elif kind == wire.DONE:
            self._conclude(*peer.read_result(reader))
        elif not self.result:
            self.attempt.deliver(peer.edge, message)

    def _on_stage(self, peer: Peer) -> None:
        if peer.stage > self.stage:
            self._enter(peer.stage)
        elif peer.edge and peer.paused_in(self.stage):
            self._enter((self.stage[0], self.stage[1], self.stage[2] + 1))
        elif peer.told_stage == self.stage:
            peer.introduce(self.stage)

    # Rounds.

    def _step(self) -> bool:
        if not self._begun:
            return self._make_key() or self._begin()
        self._announce()
        attempt = self.attempt
        if attempt is None or self.result:
            return False
        try:
            edge = attempt.next_edge()
            if edge:
                self._advance(attempt, edge)
            return edge is not None
        except Overflow:
            self._emit("overflow")
            self._reading = None
            self._try_again()
            return True

    def _advance(self, attempt: Attempt, edge: "Edge") -> None:
        peer = next(peer for peer in self.peers if peer.edge is edge)
        try:
            attempt.advance(edge)
        except Violation as violation:
            self._expel(peer, violation)
            return
        if not edge.finished:
            return
        self._report(peer, edge, attempt.round.number)
        if not attempt.finish_round():
            return
        if self.settings.trace:
            state = attempt.round.state >> self._rule.guard_bits
            text = fixed.render(state, self.settings.decimals)
            self._emit("state", round=attempt.round.number, state=text)
        if attempt.result is not None:
            self._conclude(attempt.result, attempt.round.survey.lacking)

    def _report(self, peer: Peer, edge: "Edge", round_: int) -> None:
        session = peer.session
        assert session
        self._emit(
            "interaction", round=round_, peer=peer.name, lead=edge.lead,
            compute_us=edge.compute_time, rtt_us=edge.waiting_time,
            sent=session.sent_bytes, received=session.received_bytes, largest=session.largest,
            retries=session.retries,
        )  # fmt: skip
        session.sent_bytes = session.received_bytes = session.largest = session.retries = 0

    def _conclude(self, result: int, partial: bool) -> None:
        assert self.attempt
        if self.result:
            return
        rounds = self.attempt.round.number
        self.result = Result(self.settings.render(result), partial, self.stage[0], rounds)
        self.latest = self.result
        self._emit("result", rounds=rounds, result=self.result.text, partial=partial)
        for peer in self.peers:
            if peer.edge:
                peer.tell_result(result, partial)
