"""Which neighbours a node waits for, and which it takes into an attempt."""

from ..settings import GUARD

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..link.session import Session
    from ..neighbours.context import Context
    from .presence import Peer


class Attendance:
    def __init__(self, context: "Context", peers: "list[Peer]") -> None:
        # Who missed an epoch and has not been heard since, and under which session, if any.
        self.absent: dict[Peer, Session | None] = {}
        self._context, self._peers = context, peers
        self._failed: list[Peer] = []  # in an attempt of this epoch
        self._restless: dict[Peer, Session | None] = {}  # with the session that it last had
        self._considered: list[Session | None] = []  # here ever since we chose our edges
        self._attempt = (-1, 0)  # in which we did
        self._named: list[Peer] = []  # in this epoch's log

    def open(self) -> None:
        """One that broke an attempt by restarting sits out until a session has lasted an epoch."""
        self._restless = {
            p: p.session for p, then in self._restless.items() if p.session is not then
        }
        self._failed, self._named, self._attempt = list(self._restless), [], (-1, 0)

    def is_here(self, peer: "Peer") -> bool:
        return peer.said.is_in(self._context.stage[0]) and not peer.link.is_lost()

    def hear(self, peer: "Peer") -> None:
        """One that is more than a step behind would be waited for in vain."""
        if peer.said.step + 1 >= self._context.stage[0]:
            self.absent.pop(peer, None)

    def miss(self, peer: "Peer") -> None:
        self.absent[peer] = peer.session

    def lose(self, peer: "Peer") -> None:
        self._failed.append(peer)
        if not peer.is_partner():
            self._restless[peer] = peer.session
        self.miss(peer)

    def pardon(self, peer: "Peer") -> None:
        """A session that ends with a goodbye has lasted, though the next epoch has another."""
        if peer.said.leaves:
            self._restless.pop(peer, None)

    def is_gathered(self) -> bool:
        epoch = self._context.stage[0]
        for peer in self._peers:
            excused = peer in self.absent and peer.session in (None, self.absent[peer])
            if not (excused or peer.said.is_in(epoch) or peer.said.step > epoch):
                return False
        return True

    def has_gained(self) -> bool:
        here = [peer.session for peer in self._peers if self.is_here(peer)]
        self._considered = [session for session in self._considered if session in here]
        return len(here) > len(self._considered)

    def reconsider(self) -> None:
        """Nothing can be had without those that have failed us, so they get another chance."""
        self._failed = []

    def choose(self) -> "list[Peer]":
        """One that has broken an attempt is left out of the next, unless the guard needs it.

        A pruning only takes edges away: whoever we left out has since counted on that.
        """
        stage = self._context.stage
        here = [peer for peer in self._peers if self.is_here(peer)]
        if stage[:2] == self._attempt:
            here = [peer for peer in here if peer.session in self._considered]
        self._attempt = stage[:2]
        willing = [peer for peer in here if not peer.said.paused_in(stage)]
        chosen = [peer for peer in willing if peer not in self._failed]
        spare = [peer for peer in willing if peer in self._failed]
        chosen += spare[: max(0, GUARD - len(chosen))]
        self._considered = [peer.session for peer in here if peer in chosen or peer not in spare]
        for peer in self._peers:
            if peer in chosen:
                self.absent.pop(peer, None)
            elif not self.is_here(peer) and peer.said.step != stage[0] + 1:
                self.miss(peer)
            if peer not in here or (peer in spare and peer not in chosen):
                self._name(peer)
        return chosen

    def _name(self, peer: "Peer") -> None:
        epoch, said = self._context.stage[0], peer.said
        if peer in self._named or (said.stage[0] == epoch and said.step > epoch):
            return  # or it is we who are late
        self._named.append(peer)
        if peer in self._failed:
            reason = "lost" if peer.link.is_lost() else "restarting"
        else:
            reason = "ahead" if said.stage[0] > epoch else "absent"
        self._context.emit("left-out", peer=peer.name, reason=reason)
