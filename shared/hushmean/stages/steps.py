"""The stages of a node whose program makes calls, and may name the step of each.

A step is the caller's, so only a call that names none follows a neighbour to a later epoch. To any
other, that neighbour is absent. Within a session stages only rise, so a node that has to go back
to an earlier step starts its sessions anew, as if it had rebooted.
"""

from ..link.timing import NEVER
from ..neighbours.notices import UNDECIDED
from ..question.calls import FALSE_SHARE
from ..settings import GUARD
from . import transitions as t
from .machine import Stages
from .roster import STRIKES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..neighbours.context import Context
    from ..neighbours.notices import Stage
    from ..question.answer import Result
    from ..question.calls import Calls, Memory
    from ..question.method import Method
    from .notices import Peer

# After a result, a benched neighbour gets two more chances: one that is a step behind uses up the
# first on starting again with the right step.
_PROBATION = STRIKES - 2


class Steps(Stages):
    def __init__(self, context: "Context", method: "Method", calls: "Calls") -> None:
        super().__init__(context, method, calls)
        self._calls = calls
        self._sent: list[int] | None = None  # the last reading that an attempt has bound
        self._unreleased: list[int] | None = None  # the last that may have stayed in one
        self._excused: dict[Peer, Stage] = {}  # what we have told it that we take no part in
        self._astray = False  # the program has fallen behind, and has had no result since
        self._waited_for_until = NEVER

    def rest_between_calls(self) -> None:
        self.rests = True

    def recall(self, memory: "Memory") -> None:
        """One restless neighbour could break each `agree` in turn, were nothing remembered."""
        for peer in self.peers:
            self.roster.strike(peer, memory.strikes.get(peer.name, 0))

    def record(self, memory: "Memory") -> None:
        strikes = {}
        for peer in self.peers:
            count = self.roster.strikes.get(peer, 0)
            strikes[peer.name] = min(count, _PROBATION) if self._calls.result else count
        memory.keep(strikes)

    def is_bound(self) -> bool:
        """Whether the attempt may come to a result with our reading, whatever we do now."""
        return self._method.is_bound and not self.result

    def is_spent(self, reading: "list[int]") -> bool:
        return reading is self._unreleased or (reading is self.in_use and self._method.is_bound)

    def fleet_step(self) -> int:
        """Where most neighbours are, or else the first step that is left to this node."""
        return max(self.latest.epoch + 1 if self.latest else 0, self._context.usual_step())

    def open_step(self, step: int) -> int:
        """That step if it may still be asked, or else a later one."""
        if self._is_over(step) or self._is_behind(step):
            claims = [peer.said.next_epoch() for peer in self.peers]
            step = max(min([c for c in claims if c > step] or [step + 1]), self.fleet_step())
        return step

    def heeds(self, epoch: int) -> bool:
        calls = self._calls
        return calls.values is not None and calls.step in (None, epoch) and super().heeds(epoch)

    def advance(self) -> bool:
        if not self._calls.is_ready():
            return super().advance()
        step = self._calls.step
        if step is not None and self._is_over(step):
            return self._refuse(step)
        if self._ask(step) or super().advance():
            return True
        return step is not None and self._is_behind(step) and self._refuse(step)

    def deadline(self, since: int) -> int:
        due, usual = self._waited_for_until, super().deadline(since)
        return due if since < due < usual else usual

    def enter(self, stage: "Stage", released: bool = False) -> None:
        if self.is_bound():
            self._sent = self.in_use
            self._unreleased = self._unreleased if released else self.in_use
        back = stage[0] < self._context.stage[0]
        super().enter(stage, released)
        if back:
            self._spent = self.latest.epoch if self.latest else -1
            self._start_anew(self.peers)
        if self._state == t.STOPPED and self._calls.values is self._sent:
            self._calls.refuse(FALSE_SHARE)

    def conclude(self, result: "Result", stage: "Stage", own: bool, whole: bool) -> None:
        super().conclude(result, stage, own, whole)
        self._astray, self._waited_for_until = False, NEVER
        if own:
            self._sent = self._unreleased = None

    def _ask(self, step: "int | None") -> bool:
        """Go to the epoch of a new call. Without a step, that is the first that can take it."""
        epoch, reading = self._context.stage[0], self._calls.values
        if step is None:
            step = epoch + (reading is not self.in_use and self.state >= t.BOUND)
        if step == epoch or self._state == t.CLOSED:
            return False
        self.enter((step, 0, 0))
        return True

    def _is_over(self, step: int) -> bool:
        """Known without an attempt. Neighbours may only be echoing a later step of our own."""
        context, state = self._context, self.state
        epoch, peers = context.stage[0], self.peers
        if step == self._spent or (self.latest and step <= self.latest.epoch):
            return True
        if step < epoch or (step == epoch and state >= t.BOUND):
            return step == epoch and state == t.STOPPED
        passed = len([peer for peer in peers if peer.said.next_epoch() > step])
        if not passed:
            return False
        there = len(peers) if self.is_joining() else sum(bool(peer.session) for peer in peers)
        return there - passed < (1 if context.settings.allow_exposed else GUARD)

    def _is_behind(self, step: int) -> bool:
        """The attempt cannot go on without neighbours that have passed the step."""
        paused = self.state == t.PAUSED and step == self._context.stage[0]
        return paused and any(peer.said.next_epoch() > step for peer in self.peers)

    def _refuse(self, step: int) -> bool:
        if self._state == t.STOPPED and step == self._context.stage[0]:
            self._calls.refuse(FALSE_SHARE)
        else:
            self._astray = True
            self._calls.refuse_as_behind(self.open_step(step))
            if self.rests and self._sits_out():  # between calls it could not say so
                self._start_anew(self.peers)
        return True

    def _is_away(self, peer: "Peer") -> bool:
        epoch = peer.said.next_epoch()
        if epoch <= self._context.stage[0]:
            return False
        return self._calls.step is not None or not self.heeds(epoch)

    def _begin(self) -> bool:
        """Whatever we have excused ourselves from stays so."""
        stage, peers = self._context.stage, self.peers
        if self._excused and self._calls.is_ready():
            excused, self._excused = self._excused, {}
            self._start_anew([peer for peer in peers if peer.said.told[0][0] > stage[0]])
            attempts = [at[1] for at in excused.values() if at[0] == stage[0]]
            if max(attempts + [-1]) >= stage[1]:
                self.enter((stage[0], max(attempts) + 1, 0))
                return True
        return super()._begin()

    def _start_anew(self, peers: "list[Peer]") -> None:
        for peer in peers:
            peer.link.hang_up()
            peer.follow_link()
            self._join_by = self._context.clock() + self._context.settings.join_timeout

    def _speaks(self, state: int) -> bool:
        return self._astray or super()._speaks(state)

    def _notice(self, peer: "Peer", state: int) -> "tuple[Stage, int, bool] | None":
        context, said = self._context, peer.said
        stage, theirs = context.stage, said.stage
        if self._calls.values is not None or state == t.CLOSED:
            return super()._notice(peer, state)
        open_to_us = theirs[0] > stage[0] or (theirs[0] == stage[0] and state == t.WAITING)
        if open_to_us and said.degree > 0 and theirs >= said.told[0]:
            if self._sits_out():
                return self._excuse(peer, 0)
            if said.stranded and theirs[0] > stage[0]:
                return self._excuse(peer, UNDECIDED)
        recalls = state == t.WAITING and self._sent is not None and peer.is_partner()
        if recalls and context.settings.dialect > 1:
            return stage, UNDECIDED, False  # so that a share of ours that it holds is dropped
        return super()._notice(peer, state)

    def _sits_out(self) -> bool:
        """A program that is out of step is waited for as long as one that has died."""
        context = self._context
        if self._astray and self._waited_for_until == NEVER:
            self._waited_for_until = context.clock() + context.settings.leave_timeout
        return context.clock() >= self._waited_for_until

    def _excuse(self, peer: "Peer", degree: int) -> "tuple[Stage, int, bool]":
        """Its own stage but for one pruning: that releases it, and leads nobody anywhere."""
        epoch, attempt, prunings = self._excused[peer] = peer.said.stage
        return (epoch, attempt, prunings + 1), degree, False
