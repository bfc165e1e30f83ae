"""The epochs of a node whose program makes calls, and may name the step of each."""

from ..link.timing import NEVER
from ..question.calls import FALSE_SHARE
from ..settings import GUARD, LAST_STEP
from . import table as t
from .encore import Encore
from .presence import ASTRAY, DONE, RESTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..question.calls import Calls, Memory
    from .presence import Peer


class Calling(Encore):
    readings: "Calls"
    _lost: "list[int] | None" = None  # the last reading that may be in a result unseen
    _lost_in = -1  # which epoch that was
    _ask_anew_at = NEVER
    _warned = -1  # as in `Memory`

    def rest_between_calls(self) -> None:
        self.rests = True
        self._traits |= RESTS

    def recall(self, memory: "Memory") -> None:
        self._recalled, self._warned = memory.answered, memory.warned
        for peer in self.peers:
            if memory.strikes.get(peer.name):
                self.attendance.miss(peer)

    def record(self, memory: "Memory") -> None:
        strikes = {peer.name: int(self.attendance.is_missed(peer)) for peer in self.peers}
        memory.keep(strikes, self._answered(), self._warned)

    def is_bound(self) -> bool:
        """Whether the attempt may come to a result with our reading, whatever we do now."""
        return t.BOUND <= self.state <= t.STRANDED

    def is_spent(self, reading: "list[int]") -> bool:
        return reading is self._lost or (reading is self.in_use and self._method.is_bound)

    def fleet_step(self) -> int:
        """Where most neighbours are, or else the first step that is left to this node."""
        return max(self._first_step(), self._context.usual_step())

    def open_step(self, step: int) -> int:
        """That step if it is still worth asking, or else a later one."""
        if step >= self._first_step() and not (self._is_over(step) or self._is_outrun(step)):
            return step
        later = [peer.said.step for peer in self.peers if peer.said.has_passed(step)]
        return max(min(later or [step + 1]), self.fleet_step())

    def _choose_epoch(self) -> bool:
        calls, epoch = self.readings, self._context.stage[0]
        if calls.values is None:
            return False
        step = self._common_step() if calls.step is None else calls.step
        self._traits &= ~ASTRAY
        if step == epoch and self.why_paused == "false-share":
            calls.refuse(FALSE_SHARE)
        elif step < self._first_step() or (calls.step is not None and self._is_over(step)):
            self._fall_behind(step)
            self._ask_anew_in_time()
        elif step != epoch:
            self._open(step)
        else:
            return False
        return True

    def _fall_behind(self, step: int) -> None:
        self.readings.refuse_as_behind(self.open_step(step))
        self._warned = self._later_result(step) or self._warned
        self._traits |= ASTRAY
        for peer in self.peers if self.result else ():
            peer.enlist(False)  # or it would not be told

    def _ask_anew_in_time(self) -> None:
        """A board that is refused at once hardly listens, so in time it starts new sessions."""
        now = self._context.clock()
        if now < self._ask_anew_at:
            self._ask_anew_at = min(self._ask_anew_at, now + self._context.settings.leave_timeout)
            return
        self._ask_anew_at = NEVER
        for peer in self.peers if self.rests and not self.result else ():
            peer.link.hang_up()
            peer.follow_link()

    def _common_step(self) -> int:
        """For a call that names none: the first that it can still be in, here and next door."""
        context, state = self._context, self.state
        epoch, ours = context.stage[0], self.readings.values is self.in_use
        if ours and (t.RUNNING <= state < t.OVER or self.why_paused == "false-share"):
            return epoch
        first = max(epoch + (state >= t.BOUND), self._first_step())
        if context.settings.aligned and (now := context.calendar()) is not None:
            period = context.settings.period
            nearest = (now + period // 2) // period
            return epoch if ours and state < t.OVER else max(nearest, self._first_step())
        for peer in self.peers:
            if peer.said.step > first and context.is_credible(peer.said.step):
                first = peer.said.step
        return first

    def _first_step(self) -> int:
        return max(self.latest.epoch if self.latest else -1, self._lost_in) + 1

    def _is_over(self, step: int) -> bool:
        """For this node; or it has too few neighbours left, and some have passed that step."""
        if step != self._context.stage[0]:
            return False
        state, settings, degree = self.state, self._context.settings, len(self.peers)
        if state == t.RUNNING and settings.deadline:
            later = self._later_result(step)
            # Or two parts would go on apart for good. A program is told of each part once.
            return later > 0 and not step <= self._warned <= later
        if state != t.PAUSED or self._hopes():
            return state == t.OVER
        if self._later_result(step):
            return True
        passed = sum(peer.said.has_passed(step) for peer in self.peers)
        # More may come only with a deadline, and not to a roll call that has found too few.
        needs_all = settings.everyone or self._method.stall or not settings.deadline
        needed = degree if needs_all else 1 if settings.allow_exposed else GUARD
        # The rest may be dead, so two neighbours that are half of all are enough to go by.
        if 2 * passed >= max(degree, 2 * GUARD):
            return True
        if self._is_outrun(step):
            passed = sum(peer.said.has_passed(step) or _is_gone(peer) for peer in self.peers)
        return passed > max(0, degree - needed)

    def _later_result(self, step: int) -> int:
        """The nearest that a neighbour has had, or 0. It shows that its step is no wild one."""
        answered = [peer.said.answered for peer in self.peers]
        return min([epoch for epoch in answered if step < epoch < LAST_STEP] or [0])

    def _is_outrun(self, step: int) -> bool:
        """The wait for it has ended, and a neighbour that has asked the next may need us there."""
        context = self._context
        is_late = step == context.stage[0] and context.clock() >= self.attendance.gather_by
        return is_late and any(peer.said.stage[0] == step + 1 for peer in self.peers)

    def _hopes(self) -> bool:
        """Whether a neighbour has just come, or has the result and so will tell us."""
        epoch = self._context.stage[0]
        heard = [peer.said for peer in self.peers if not peer.link.is_lost()]
        told = any(said.stage[0] == epoch and said.status == DONE for said in heard)
        return told or self.attendance.has_gained()

    def _run(self, partners: "list[Peer]") -> None:
        self._ask_anew_at = NEVER
        super()._run(partners)

    def _void(self) -> None:
        if self.is_bound():
            self._lost, self._lost_in = self.in_use, self._context.stage[0]
        super()._void()


def _is_gone(peer: "Peer") -> bool:
    return peer.link.is_lost() or peer.said.leaves
