"""Takes in the answer, and passes it to every neighbour that should have it from us."""

from ..errors import Violation
from ..link import wire
from ..question.answer import Answer, Piece, Result
from . import transitions as t

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..neighbours.context import Context
    from ..neighbours.peer import Peer
    from ..question.method import Decoded, Method
    from .machine import Stages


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
        settings = context.settings
        piece = Piece(peer, message, settings.dialect, method.answer_limit)
        answer = self._kept
        if piece.own and piece.stage == context.stage and t.WAITING < state < t.DONE:
            if not peer.is_partner() or state == t.PAUSED:
                raise Violation("out-of-turn")
            answer = method.answer or self._new(piece, True)
        elif self._is_news(peer, piece):
            if not (self._rumour and self._rumour.stage == piece.stage):
                self._rumour = self._new(piece, False)
            answer = self._rumour
        if peer.session and settings.exact and self._is_urgent(peer, piece):
            peer.session.hurry()
        if piece.is_last() and not settings.revise:
            peer.said.imply_step(piece.stage[0] + 1)
        if answer and answer.take(peer, piece):
            self._check(answer, piece)

    def deliver(self) -> bool:
        """Conclude if there is a whole answer, and send what can be. True if a link is full."""
        context, stages, full = self._context, self._stages, False
        answer, rumour, dialect = self._method.answer, self._rumour, context.settings.dialect
        if answer and answer is not self._kept and answer.is_whole():
            try:
                self._accept(answer, self._method.decode(answer))
            except Violation:  # we added it up ourselves, and have passed nothing whole on
                stages.stop(True)
                answer = None
        elif rumour and rumour.is_whole():
            if not any(peer.session in rumour.holders for peer in context.peers):
                self._rumour = None  # it must not outlive all those who had the result
            elif self._is_welcome(rumour):
                self._accept(rumour, self._method.decode(rumour))
        for peer in context.peers:
            if self._kept and self._owes(peer):
                full |= self._kept.give(peer, dialect)
            elif answer and peer.is_partner() and self._method.feeds(peer):
                full |= answer.give(peer, dialect)
        return full

    def remind(self, peer: "Peer") -> None:
        """It has announced a stage that we will never join, so it did not take our answer."""
        kept = self._kept
        if self._stages.state == t.CLOSED and kept and peer.session not in kept.members:
            kept.give_again(peer)

    def is_delivered(self) -> bool:
        return not any(self.awaits(peer) for peer in self._context.peers)

    def awaits(self, peer: "Peer") -> bool:
        """Whether it is to have the result from us, and is not known to have it yet."""
        kept = self._kept
        if not kept or peer.said.leaves or peer.session in kept.holders:
            return False
        return self._owes(peer) or (peer.session in kept.given and peer.backlog() > 0)

    def _owes(self, peer: "Peer") -> bool:
        kept, session, said = self._kept, peer.session, peer.said
        if not (kept and session) or kept.given.get(session) == kept.size:
            return False
        lacks = session not in kept.holders
        if session not in kept.members:
            latecomer = self._stages.result is not None and not self._context.settings.revise
            return latecomer and lacks and not peer.link.closing
        later = self._method.answer
        if later and later is not kept and session in later.given:
            return False
        # A short answer costs little, and then nobody waits for one weak link or dead parent.
        waits = said.aloud and kept.size <= wire.PIECE_BYTES and lacks
        return peer in self._heirs or (said.stage == kept.stage and (said.stranded or waits))

    def _is_urgent(self, peer: "Peer", piece: Piece) -> bool:
        """Otherwise the acknowledgement can wait for our next call's sum to carry it."""
        soon_silent = peer.said.rests or self._stages.rests
        timed = self._standing and self._method.needs(peer)  # our parent logs how long it takes
        return soon_silent or timed or piece.size > wire.PIECE_BYTES

    def _is_news(self, peer: "Peer", piece: Piece) -> bool:
        """Whether to take in a result that our reading is not in."""
        if t.BOUND <= self._stages.state < t.DONE:
            # A partner that has another result was never bound with us.
            return peer.is_partner() and piece.stage[0] == self._context.stage[0]
        return self._is_open(piece.stage[0])

    def _is_open(self, epoch: int) -> bool:
        settings, stages = self._context.settings, self._stages
        ahead = epoch - self._context.stage[0]
        if settings.revise or stages.state == t.CLOSED:
            return False
        if stages.state >= t.DONE:
            return ahead > 0
        return ahead >= 0 or (self._standing and not settings.period and not stages.latest)

    def _is_welcome(self, rumour: Answer) -> bool:
        """Whether to conclude with it now. A caller does only when it asks that question."""
        epoch, bound = rumour.stage[0], t.BOUND <= self._stages.state < t.DONE
        return not bound and self._is_open(epoch) and self._stages.heeds(epoch)

    def _new(self, piece: Piece, own: bool) -> Answer:
        members = [peer.session for peer in self._context.peers if own and peer.is_partner()]
        answer = Answer(piece.stage, piece.size, members)
        if own:
            self._method.adopt(answer)
        return answer

    def _check(self, answer: Answer, piece: Piece) -> None:
        """Blame the sender of a false answer only if all of it came from there."""
        if not answer.is_whole():
            return
        own, stages = answer is not self._rumour, self._stages
        try:
            decoded = self._method.decode(answer)
        except Violation:
            self._rumour = None
            if own and piece.at:  # and we have passed its beginning on
                stages.stop(False)
            elif own:
                self._method.adopt(None)
            if not piece.at:
                raise
        else:
            if own or t.BOUND <= stages.state < t.DONE or self._is_welcome(answer):
                self._accept(answer, decoded)

    def _accept(self, answer: Answer, decoded: "Decoded") -> None:
        context, method, stages = self._context, self._method, self._stages
        text, partial, count, rounds = decoded
        own, self._rumour, self._kept = answer is method.answer, None, answer
        self._heirs = [peer for peer in context.peers if own and method.feeds(peer)]
        if not own:
            stages.enter(max(context.stage, answer.stage), True)
        result = Result(text, partial or not own, answer.stage[0], rounds, count)
        stages.conclude(result, own, not partial)
        context.emit(
            "result", answer.stage, result=text, rounds=rounds,
            partial=result.partial, count=count, told=not own,
        )  # fmt: skip
