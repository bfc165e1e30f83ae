"""Logs each message up or down the tree as an interaction, once it has been answered.

A sum is answered by the total coming down, and that by the child's acknowledgement.
"""

from ..link.timing import NEVER

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..neighbours.context import Context
    from ..neighbours.peer import Peer
    from ..question.answer import Answer


class _Entry:
    def __init__(self, context: "Context", peer: "Peer", sweep: int, compute: int) -> None:
        self.peer, self.session = peer, peer.session
        self.stage, self.sweep = context.stage, sweep
        self.compute, self.sent_at = compute, context.clock()
        self.answer: Answer | None = None  # for a message down, with its last byte and message
        self.end = self.mark = 0


class Timesheet:
    def __init__(
        self,
        context: "Context",
        parent: "Peer | None",
        children: "list[Peer]",
        answer_bytes: "Callable[[int], int]",
    ) -> None:
        self._context, self._parent, self._children = context, parent, children
        self._answer_bytes = answer_bytes  # after so many sweeps
        self._downs: list[_Entry] = []  # these may outlast their epoch
        self.reset()

    def reset(self) -> None:
        self._up: _Entry | None = None
        self._sweep = self._compute = 0

    def worked(self, started: int) -> None:
        """This node has added a piece, and sent it up unless it is the root."""
        self._compute += self._context.clock() - started
        if self._parent:
            self._up = self._up or _Entry(self._context, self._parent, self._sweep, 0)
            self._up.compute, self._compute = self._up.compute + self._compute, 0

    def review(self, answer: "Answer | None") -> None:
        if answer and len(answer.data) >= self._answer_bytes(self._sweep + 1):
            if self._up:
                self._log(self._up, "up")
            for child in self._children:
                entry = _Entry(self._context, child, self._sweep, self._compute)
                entry.answer, entry.end = answer, self._answer_bytes(self._sweep + 1)
                self._downs.append(entry)
            self._up, self._sweep, self._compute = None, self._sweep + 1, 0
        if self._downs:
            self._downs = [entry for entry in self._downs if not self._close(entry)]

    def _close(self, entry: _Entry) -> bool:
        peer, session = entry.peer, entry.session
        if not session or peer.session is not session:
            return True
        if not entry.mark and entry.answer and entry.answer.given.get(session, NEVER) >= entry.end:
            entry.mark = session.acknowledged + len(session.unacknowledged)
        if not entry.mark or session.acknowledged < entry.mark:
            return False
        self._log(entry, "down")
        return True

    def _log(self, entry: _Entry, direction: str) -> None:
        if entry.session:
            self._context.emit(
                "interaction", entry.stage, round=entry.sweep, peer=entry.peer.name, lead=True,
                direction=direction, compute_us=entry.compute,
                rtt_us=self._context.clock() - entry.sent_at, **entry.session.traffic(),
            )  # fmt: skip
