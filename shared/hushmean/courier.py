"""Takes in the answer, and passes it to every neighbour that should have it from us."""

from . import transitions as t
from . import wire
from .answer import Answer, Piece, Result
from .errors import Violation

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .context import Context
    from .method import Method
    from .peer import Peer
    from .stages import Stages


class Courier:
    """With `revise = false`, a latecomer is told the result, lest it bring about a second."""

    def __init__(
        self, context: "Context", method: "Method", stages: "Stages", standing: bool
    ) -> None:
        self._context = context
        self._method = method
        self._stages = stages
        self._standing = standing
        self._kept: Answer | None = None  # the latest whole one, which outlives its stage
        self._heirs: list[Peer] = []
        self._rumour: Answer | None = None  # of an attempt that we were not in, as it arrives

    def receive(self, peer: "Peer", message: bytes) -> None:
        context, method, state = self._context, self._method, self._stages.state
        piece = Piece(peer, message, context.settings.dialect, method.answer_limit)
        answer = self._kept
        if piece.own and piece.stage == context.stage and t.WAITING < state < t.DONE:
            if not peer.is_partner() or state == t.PAUSED:
                raise Violation("out-of-turn")
            answer = method.answer = method.answer or self._new(piece, True)
        elif self._is_news(peer, piece):
            if not (self._rumour and self._rumour.stage == piece.stage):
                self._rumour = self._new(piece, False)
            answer = self._rumour
        if peer.session and context.settings.exact and self._is_urgent(peer, piece):
            peer.session.hurry()
        if answer and answer.stage == piece.stage:
            if piece.at + len(piece.data) == piece.size:
                peer.holds = answer
            if piece.extend(answer) and answer.is_whole():
                self._accept(answer)

    def deliver(self) -> bool:
        """Conclude if the method has, and send what can be sent. True if a link is full."""
        answer, dialect, full = self._method.answer, self._context.settings.dialect, False
        if answer and answer is not self._kept and answer.is_whole():
            try:
                self._accept(answer)
            except Violation:  # we added it up ourselves, so someone has sent a false share
                self._stages.overflow()
                answer = None
        for peer in self._context.peers:
            if self._kept and self._owes(peer):
                full |= self._kept.give(peer, dialect)
            elif answer and peer.is_partner() and self._method.feeds(peer):
                full |= answer.give(peer, dialect)
        return full

    def remind(self, peer: "Peer") -> None:
        """It has announced a stage that we will never join, so it did not take our answer."""
        if self._stages.state == t.CLOSED and peer.given and peer.session not in peer.given.members:
            peer.given = None

    def is_delivered(self) -> bool:
        return not any(self.awaits(peer) for peer in self._context.peers)

    def awaits(self, peer: "Peer") -> bool:
        """Whether it is to have the result from us, and is not known to have it yet."""
        kept = self._kept
        if peer.leaves or peer.holds is kept:
            return False
        return self._owes(peer) or (peer.given is kept and peer.backlog() > 0)

    def _owes(self, peer: "Peer") -> bool:
        kept, settings = self._kept, self._context.settings
        if not (kept and peer.session) or (peer.given is kept and peer.given_bytes == kept.size):
            return False
        if peer.session not in kept.members:
            latecomer = self._stages.result is not None and not settings.revise
            return latecomer and peer.holds is not kept and not peer.link.closing
        if peer.given and peer.given.stage > kept.stage:
            return False
        # A short answer costs little, and then nobody waits for one weak link or dead parent.
        waits = peer.aloud and kept.size <= wire.PIECE_BYTES and peer.holds is not kept
        return peer in self._heirs or (peer.stage == kept.stage and (peer.stranded or waits))

    def _is_urgent(self, peer: "Peer", piece: Piece) -> bool:
        """Otherwise the acknowledgement can wait for our next call's sum to carry it."""
        soon_silent = peer.rests or self._stages.rests
        timed = self._standing and self._method.needs(peer)  # our parent logs how long it takes
        return soon_silent or timed or piece.size > wire.PIECE_BYTES

    def _is_news(self, peer: "Peer", piece: Piece) -> bool:
        """Whether to take a result that our reading is not in."""
        settings, stages = self._context.settings, self._stages
        ahead = piece.stage[0] - self._context.stage[0]
        if settings.revise or stages.state == t.CLOSED:
            return False
        if stages.state == t.DONE:
            return ahead > 0
        if stages.state >= t.BOUND:  # a partner that has another result was never bound with us
            return peer.is_partner() and not ahead
        return ahead >= 0 or (self._standing and not settings.period and not stages.latest)

    def _new(self, piece: Piece, own: bool) -> Answer:
        members = [peer.session for peer in self._context.peers if own and peer.is_partner()]
        return Answer(piece.stage, piece.size, members)

    def _accept(self, answer: Answer) -> None:
        context, method, stages = self._context, self._method, self._stages
        own, self._rumour = answer is method.answer, None
        try:
            text, partial, count, rounds = method.decode(bytes(answer.data))
        except Violation:
            method.answer = None
            raise
        self._kept = answer
        self._heirs = [peer for peer in context.peers if own and method.feeds(peer)]
        if not own:
            stages.enter(max(context.stage, answer.stage))
        result = Result(text, partial or not own, answer.stage[0], rounds, count)
        stages.conclude(result, own, not partial)
        context.emit(
            "result", answer.stage, result=text, rounds=rounds,
            partial=result.partial, count=count, told=not own,
        )  # fmt: skip
