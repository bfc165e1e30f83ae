"""The stage machine. A *stage* is (epoch, attempt, prunings); transitions.py has the table."""

from . import const, partners, wire
from . import transitions as t
from .link.timing import NEVER
from .peer import NOWHERE, UNDECIDED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .answer import Result
    from .context import Context
    from .method import Method
    from .peer import Peer, Stage
    from .readings import Readings

_MOST_BACKLOG = const(2)  # unacknowledged messages
_QUIET_RETRIES = const(5)  # how long an attempt that was carried over goes unannounced


class Stages:
    def __init__(self, context: "Context", method: "Method", readings: "Readings") -> None:
        self.result: Result | None = None  # of the current stage
        self.latest: Result | None = None  # of any stage
        self.in_use: list[int] | None = None  # the reading that this attempt began with
        self.why_paused = ""
        self.rests = False  # this node goes silent between its application's calls
        self.progress_at = 0
        self._context = context
        self._method = method
        self._readings = readings
        self._state = t.WAITING
        self._degree = 0
        self._spent = -1
        self._join_by = context.clock() + context.settings.join_timeout  # 0 once it has joined
        self._period_ends = self._speak_at = 0

    @property
    def state(self) -> int:
        if self._state != t.RUNNING:
            return self._state
        if self._method.stall:
            return t.PAUSED
        once = not self._context.settings.revise
        return t.BOUND if once and self._method.is_bound else t.RUNNING

    def is_joining(self) -> bool:
        """At boot a node waits for all its neighbours, up to `join_timeout`."""
        context = self._context
        return context.clock() < self._join_by and not all(p.session for p in context.peers)

    def advance(self) -> bool:
        """Make one move, or begin the attempt. False if there is nothing to do."""
        state, (epoch, attempt, prunings) = self.state, self._context.stage
        for news, goal in self._news(state):
            move = t.MOVES[news * t.STATES + state]
            if not move:
                continue
            if move == t.STRAND:
                self._state, self.progress_at = t.STRANDED, self._context.clock()
            elif move == t.FOLLOW:
                self.enter(goal)
            elif move == t.NEXT:
                self.enter((epoch + 1, 0, 0))
            elif move == t.RETRY:
                self.enter((epoch, attempt + 1, 0))
            else:
                self.enter((epoch, attempt, prunings + 1))
            return True
        return state == t.WAITING and self._begin()

    def deadline(self) -> int:
        """When `advance` or `announce` may next have something to do, if no news comes."""
        now = self._context.clock()
        times = [self._join_by, self._speak_at, self._time_up(self.state)]
        times += [peer.benched_until for peer in self._context.peers]
        return min([time for time in times if time > now] + [NEVER])

    def enter(self, stage: "Stage") -> None:
        context, state = self._context, self.state
        if stage[0] != context.stage[0]:
            lost = state in (t.BOUND, t.STRANDED)
            if lost:
                context.emit("void", reason="no result came for a reading that may be in one")
            if lost or self.result:
                self._spent = context.stage[0]
            self._readings.new_epoch(stage[0], self.in_use if lost else None)
        context.stage, self._state = stage, t.WAITING
        self.result = self.in_use = None
        self._method.stop()

    def conclude(self, result: "Result", own: bool, whole: bool) -> None:
        """`own`: it is our attempt's result. `whole`: it lacks no node that had a reading."""
        settings, readings = self._context.settings, self._readings
        self.result = self.latest = result
        self._period_ends, self._join_by = readings.period_ends(self.in_use), 0
        readings.answered(result, self.in_use if own else None)
        if not readings.standing:
            self._state = t.DONE
        elif settings.revise:
            self._state = t.REVISABLE
        else:  # a second result, with a latecomer, would give its value away
            self._state = t.DONE if whole or settings.period else t.CLOSED
        for peer in self._context.peers:
            if own and not peer.benched_until:
                peer.strikes = 0

    def close(self) -> None:
        self._state, self.rests = t.CLOSED, False

    def overflow(self) -> None:
        self._context.emit("overflow")
        self._readings.discard()
        epoch, attempt, _ = self._context.stage
        self.enter((epoch, attempt + 1, 0) if self.state < t.BOUND else (epoch + 1, 0, 0))

    def announce(self) -> bool:
        """Tell each neighbour where we stand. True if a link had no room for it.

        Nothing is queued, because only the latest matters.
        """
        context, state = self._context, self.state
        settings, stage = context.settings, context.stage
        stranded = state == t.STRANDED
        if any(peer.aloud and peer.stage >= stage for peer in context.peers):
            self._speak_at = 0
        silent = state >= t.DONE or (context.clock() < self._speak_at and not stranded)
        held_back = False
        for peer in context.peers:
            between_calls = peer.rests and (self.result or peer.stage[0] < stage[0])
            peer.link.patience = settings.leave_timeout + settings.compute_timeout * bool(
                between_calls
            )
            held_back |= peer.backlog() > _MOST_BACKLOG
            if not peer.session or peer.backlog() > _MOST_BACKLOG:
                continue
            if peer.told_rests != self.rests and settings.dialect > 1:
                peer.told_rests = self.rests
                peer.send(bytes([wire.REST, self.rests]))
            if state == t.WAITING:
                if not peer.stranded:
                    continue  # else it must hear at once whether it is released
                degree = UNDECIDED
            elif silent or (not peer.considered and not partners.is_benched(peer, context.clock())):
                continue  # a newcomer waits for what comes of this attempt
            else:
                degree = self._degree if peer.is_partner() else 0
            if peer.told != (stage, degree, stranded and degree > 0):
                self._method.greet(peer)
                peer.tell_stage(stage, degree, stranded and degree > 0, self._spent)
        return held_back

    def _news(self, state: int) -> "list[tuple[int, Stage]]":
        """All that has happened and still holds, each with the stage that it points to."""
        context, method, readings = self._context, self._method, self._readings
        stage, now = context.stage, context.clock()
        heard, found = NOWHERE, []
        for peer in context.peers:
            if peer.partner and peer.session is not peer.partner:
                if state in (t.RUNNING, t.BOUND):  # a stranded attempt was broken already
                    partners.strike(context, peer)
                    found += [t.LOSS] * method.needs(peer)
                peer.partner = None
            if peer.session:
                heard = max(heard, self._hear(peer, state, now, found))
        if state in (t.RUNNING, t.BOUND) and partners.bench_laggard(context, method.needs):
            found.append(t.LOSS)
        if heard > stage:
            found.append(t.LATER_EPOCH if heard[0] > stage[0] else t.LATER_ATTEMPT)
        if readings.values is not self.in_use and not readings.wanted:
            found.append(t.NEW_READING)
        if now >= self._time_up(state):
            found.append(t.TIME_UP)
        news = [(kind, heard) for kind in found]
        wanted = readings.epoch_wanted(stage[0], self.in_use, state >= t.BOUND)
        if wanted > stage[0]:
            news.append((t.ASKED, (wanted, 0, 0)))
        return sorted(news)

    def _hear(self, peer: "Peer", state: int, now: int, found: "list[int]") -> "Stage":
        """Add one neighbour's news to `found`, and return its stage if that is to be heeded."""
        stage, benched = self._context.stage, partners.is_benched(peer, now)
        if peer.partner:
            if peer.stage > stage and (peer.stage[0] == stage[0] or peer.spent < stage[0]):
                found.append(t.RELEASED)
            if peer.paused_in(stage):
                found.append(t.PRUNED)
        elif benched and state != t.PAUSED:
            return NOWHERE
        elif not peer.considered or (peer.benched_until and not benched and self._is_idle(state)):
            found.append(t.GAIN)
        if peer.stranded and peer.stage == stage:
            found.append(t.DISTRESS)
        return peer.stage

    def _is_idle(self, state: int) -> bool:
        """Whether no attempt is coming by itself, to take in a neighbour from the bench."""
        return state == t.PAUSED or (state == t.REVISABLE and not self._context.settings.period)

    def _time_up(self, state: int) -> int:
        settings = self._context.settings
        if state >= t.DONE:
            return self._period_ends
        if state == t.STRANDED:
            return self.progress_at + settings.leave_timeout // 4
        if state >= t.RUNNING and settings.period and self._readings.standing:
            return self.progress_at + settings.period + settings.leave_timeout
        return NEVER

    def _begin(self) -> bool:
        """Choose this stage's edges and start the method, or pause for want of them."""
        context, method = self._context, self._method
        now, (epoch, attempt, _) = context.clock(), context.stage
        if not self._readings.is_ready(epoch) or self.is_joining():
            return False
        chosen, reading = partners.choose(context), self._readings.values
        self.why_paused = self._obstacle(chosen, reading)
        carried = method.carries_over and not attempt
        if carried and (self.why_paused or not method.carry_over(reading, chosen)):
            self.enter((epoch, 1, 0))
            return True
        if self.why_paused:
            chosen = []
        for peer in context.peers:
            peer.partner = peer.session if peer in chosen else None
            peer.considered = peer.session is not None
            if not partners.is_benched(peer, now):
                peer.benched_until = 0
            if peer.session:
                peer.session.lag, peer.session.lag_from = 0, peer.session.acknowledged
        self.in_use, self._degree = reading, len(chosen)
        self._join_by, self.progress_at = 0, now
        self._speak_at = now + _QUIET_RETRIES * context.settings.retry if carried else 0
        self._state = t.PAUSED if self.why_paused else t.RUNNING
        if self.why_paused:
            context.emit("paused", reason=self.why_paused)
            return True
        context.emit("attempt", peers=[peer.name for peer in chosen])
        if len(chosen) < partners.GUARD:
            context.emit("exposed", peer=chosen[0].name)
        if not carried:
            method.start(reading, chosen)
        return True

    def _obstacle(self, chosen: "list[Peer]", reading: "list[int] | None") -> str:
        settings = self._context.settings
        if reading is None and self._method.needs_reading:
            return "no-reading"
        if len(chosen) < (1 if settings.allow_exposed else partners.GUARD):
            return "exposed" if chosen else "alone"
        if settings.everyone and not settings.exact and len(chosen) < len(self._context.peers):
            return "incomplete"  # the pause spreads, and so nobody's masks cancel
        return ""
