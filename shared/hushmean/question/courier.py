"""Takes in an answer, and passes it to the neighbours. A dialect says which, and to whom."""

from ..errors import Violation
from .answer import WINDOW, Answer, Piece, Result

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    from ..neighbours.context import Context
    from ..neighbours.notices import Stage
    from ..neighbours.peer import Peer
    from .method import Decoded, Method
    from .readings import Readings

    class Machine(Protocol):
        rests: bool
        readings: Readings

        @property
        def state(self) -> int: ...

        def conclude(self, result: Result, stage: Stage, own: bool, whole: bool) -> None: ...

        def stop(self, released: bool) -> None: ...


class Courier:
    def __init__(self, context: "Context", method: "Method", stages: "Machine") -> None:
        self._context, self._method, self._stages = context, method, stages
        self._kept: Answer | None = None  # the latest whole one, which outlives its stage
        self._heirs: list[Peer] = []
        self._rumour: Answer | None = None  # of an attempt that we were not in, as it arrives

    def receive(self, peer: "Peer", message: bytes) -> None:
        """The sender of a false answer is blamed only if all of it came from there."""
        method = self._method
        piece = Piece(peer, message, self._context.settings.dialect, method.answer_limit)
        if peer.session and self._context.settings.exact and self._is_urgent(peer, piece):
            peer.session.hurry()
        answer = self._answer_for(peer, piece)
        if not (answer and answer.take(peer, piece) and answer.is_whole()):
            return
        own = answer is not self._rumour
        try:
            decoded = method.decode(answer)
        except Violation:
            self._rumour = None
            if own and piece.at:  # and we have passed its beginning on
                self._stages.stop(False)
            elif own:
                method.adopt(None)
            if not piece.at:
                raise
        else:
            if own or self._takes(answer):
                self._accept(answer, decoded)

    def deliver(self) -> bool:
        """Conclude if the method has, and send what can be sent. True if a link is full."""
        method, settings, full = self._method, self._context.settings, False
        answer = method.answer
        if answer and answer is not self._kept and answer.is_whole():
            try:
                self._accept(answer, method.decode(answer))
            except Violation:  # we added it up ourselves, and have passed nothing whole on
                self._stages.stop(True)
                answer = None
        for peer in self._context.peers if answer or self._kept else ():
            if self._kept and self._owes(peer):
                full |= self._kept.give(peer, settings)
            elif answer and peer.is_partner() and method.feeds(peer):
                full |= answer.give(peer, settings)
        return full

    def is_delivered(self) -> bool:
        return not any(self.awaits(peer) for peer in self._context.peers)

    def awaits(self, peer: "Peer") -> bool:
        """Whether it is to have the result from us, and is not known to have it yet."""
        kept = self._kept
        if not kept or peer.said.leaves or peer.session in kept.holders:
            return False
        return self._owes(peer) or (peer.session in kept.given and peer.backlog() > 0)

    def _answer_for(self, peer: "Peer", piece: Piece) -> "Answer | None":
        """`_own`, `_other`, `_kept` or none."""
        raise NotImplementedError

    def _owes(self, peer: "Peer") -> bool:
        raise NotImplementedError

    def _is_urgent(self, peer: "Peer", piece: Piece) -> bool:
        """Otherwise the acknowledgement can wait for our next call's sum to carry it."""
        stages = self._stages
        timed = stages.readings.standing and self._method.needs(peer)  # our parent logs that
        fills_window = piece.size > WINDOW * self._context.settings.piece_bytes
        return peer.said.rests or stages.rests or timed or fills_window

    def _takes(self, rumour: Answer) -> bool:
        return True

    def _time_of(self, epoch: int) -> "int | None":
        return None

    def _has_moved_on(self, peer: "Peer") -> bool:
        """Whether we have begun to give it a later answer."""
        later = self._method.answer
        return later is not None and later is not self._kept and peer.session in later.given

    def _own(self, piece: Piece) -> "Answer | None":
        if not self._method.answer:
            members = [peer.session for peer in self._context.peers if peer.is_partner()]
            self._method.adopt(self._method.new_answer(piece.stage, piece.size, members))
        return self._method.answer

    def _other(self, piece: Piece) -> Answer:
        if not (self._rumour and self._rumour.stage == piece.stage):
            self._rumour = self._method.new_answer(piece.stage, piece.size, [])
        return self._rumour

    def _accept(self, answer: Answer, decoded: "Decoded") -> None:
        context, method = self._context, self._method
        numbers, partial, count, rounds = decoded
        own, self._rumour, self._kept = answer is method.answer, None, answer
        self._heirs = [peer for peer in context.peers if own and method.feeds(peer)]
        epoch = answer.stage[0]
        time = self._time_of(epoch)
        result = Result(numbers, partial or not own, epoch, rounds, count, time)
        self._stages.conclude(result, answer.stage, own, not partial)
        context.emit(
            "result", answer.stage, result=numbers, rounds=rounds, partial=result.partial,
            count=count, told=not own, **({"epoch_time": time} if time else {}),
        )  # fmt: skip
