"""Takes a node through one epoch after another by table.py. A subclass says which, and when."""

from .. import const
from ..link import wire
from ..link.timing import NEVER
from ..neighbours.notices import LAST_ATTEMPT, UNDECIDED
from ..settings import GUARD
from . import presence
from . import table as t
from .attendance import Attendance

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..neighbours.context import Context
    from ..neighbours.notices import Stage
    from ..question.answer import Result
    from ..question.method import Method
    from ..question.readings import Readings
    from .presence import Peer

_MOST_BACKLOG = const(2)  # unacknowledged messages

# For each state, the news for which the table has a move.
_HEEDED = [
    bytes([news for news in range(t.TIME_UP + 1) if t.MOVES[news * t.STATES + state]])
    for state in range(t.STATES)
]


class Epochs:
    is_last = False  # its result is the only one that this node will give

    def __init__(self, context: "Context", method: "Method", readings: "Readings") -> None:
        self.result: Result | None = None  # of the current epoch
        self.latest: Result | None = None  # of any
        self.in_use: list[int] | None = None  # the reading that we came with
        self.peers: list[Peer] = context.peers  # type: ignore[assignment]
        self.attendance = Attendance(context, self.peers)
        self._context, self._method, self._readings = context, method, readings
        self._state, self._degree, self._obstacle = t.IDLE, UNDECIDED, ""
        self._gather_by = NEVER
        self._since = 0  # the last move or progress
        self._closed = False
        for peer in self.peers:
            peer.link.allow(NEVER)

    @property
    def state(self) -> int:
        if self._state != t.RUNNING:
            return self._state
        return t.PAUSED if self._method.stall else t.BOUND if self._method.is_bound else t.RUNNING

    @property
    def why_paused(self) -> str:
        if self._context.stage[1] == LAST_ATTEMPT:
            return "false-share"
        return (self._method.stall or self._obstacle) if self.state == t.PAUSED else ""

    def is_joining(self) -> bool:
        return not (self.latest or self._degree != UNDECIDED)

    def wants_reading(self) -> bool:
        return self._readings.wanted and self._state != t.OVER

    def takes_result_of(self, epoch: int) -> bool:
        return epoch == self._context.stage[0]

    def hear(self, peer: "Peer", message: bytes) -> None:
        if message[0] == wire.STAGE:
            peer.said.read_stage(wire.Reader(message, 1))
            self.attendance.hear(peer)
        else:
            peer.said.read_rest(message[1:])
            self.attendance.pardon(peer)
            if peer.session:
                peer.session.hurry()

    def advance(self) -> bool:
        """Make one move. False if there is none to make."""
        if self._closed:
            return False
        if self._context.clock() >= self._held_until() and self._choose_epoch():
            return True
        state = self.state
        later = self._later_stage(state)
        for news in _HEEDED[state]:
            if later if news == t.LATER else self._holds(news):
                self._make(t.MOVES[news * t.STATES + state], later)
                return True
        return False

    def progress(self) -> None:
        self._since = self._context.clock()

    def deadline(self) -> int:
        """When `advance` or `announce` may next have something to do, if no news comes."""
        now = self._context.clock()
        next_epoch = max(self._next_epoch_at(), self._held_until())
        times = [peer.link.probe_at() for peer in self._watched()] + [self._time_up()]
        return min([time for time in times if time > now] + [next_epoch])

    def announce(self) -> bool:
        """Tell each neighbour where we stand. True if a link had no room for it."""
        held_back, watched, now = False, self._watched(), self._context.clock()
        for peer in self.peers:
            if peer.backlog() > _MOST_BACKLOG:
                held_back = True
            elif peer.session and not (peer.said.leaves or self._closed):
                self._tell(peer)
                if peer in watched and now >= peer.link.probe_at():
                    _probe(peer)
        return held_back

    def conclude(self, result: "Result", stage: "Stage", own: bool, whole: bool) -> None:
        """`own`: it is our attempt's result. `whole`: it lacks no node that had a reading."""
        if not own:
            self._enter(self._context.stage, t.OVER)
        self._state, self.result, self.latest = t.OVER, result, result
        self._readings.answered(result, self.in_use if own else None)

    def stop(self, released: bool) -> None:
        """The shares do not add up. Further attempts would end only when they seemed to."""
        self._context.emit("overflow")
        if not released:
            self._void()
        self._enter((self._context.stage[0], LAST_ATTEMPT, 0), t.OVER)

    def overflow(self) -> None:
        self._context.emit("overflow")
        self._readings.discard()
        self._give_up()

    def close(self) -> None:
        if not self.result:
            self._method.stop()  # or it might yet send a share
        self._closed = True

    def _choose_epoch(self) -> bool:
        """Open another, or end a call that cannot be answered. True if that was done."""
        raise NotImplementedError

    def _next_epoch_at(self) -> int:
        return NEVER

    def _held_until(self) -> int:
        """An attempt that is getting on outlasts its period, or a slow fleet would finish none."""
        busy = self._readings.standing and t.RUNNING <= self.state < t.OVER
        return self._since + self._context.settings.period if busy else 0

    def _open(self, epoch: int) -> None:
        context = self._context
        self._void()
        self._readings.new_epoch(None)
        for peer in self.peers:
            if epoch < peer.said.told[0][0] or epoch < context.stage[0]:
                peer.link.hang_up()  # for within a session, stages only rise
                peer.follow_link()
            peer.link.rouse()
        self.result, self._gather_by = None, NEVER
        self.attendance.open()
        self._enter((epoch, 0, 0), t.IDLE)

    def _holds(self, news: int) -> bool:
        stage, readings = self._context.stage, self._readings
        if news == t.WITHDRAWN:
            return readings.values is not self.in_use
        if news == t.OFFERED:
            return readings.is_ready()
        if news == t.GAIN:
            return self.attendance.has_gained()
        if news == t.LOSS:
            return self._has_lost()
        if news == t.PRUNED:
            return any(peer.is_partner() and peer.said.paused_in(stage) for peer in self.peers)
        if news == t.GATHERED:
            return self.attendance.is_gathered()
        return self._context.clock() >= self._time_up()

    def _make(self, move: int, later: "Stage | None") -> None:
        epoch, attempt, prunings = stage = self._context.stage
        self.progress()
        if move == t.JOIN:
            self.in_use, self._state = self._readings.values, t.WAITING
            self._gather_by = min(self._gather_by, self._since + self._context.settings.deadline)
        elif move == t.LEAVE:
            self._enter((epoch, attempt + 1, 0), t.IDLE)
        elif move == t.BEGIN:
            self._begin()
        elif move == t.FOLLOW:
            self._enter(later or stage, t.WAITING)
        elif move == t.RETRY:
            if self.state == t.PAUSED:
                self.attendance.reconsider()
            self._enter((epoch, attempt + 1, 0), t.WAITING)
        elif move == t.PRUNE:
            self._enter((epoch, attempt, prunings + 1), t.WAITING)
        elif move == t.CALL:
            for peer in self.peers:
                peer.link.rouse()
                _probe(peer)
        elif move == t.STRAND:
            self._state = t.STRANDED
        else:
            self._give_up()

    def _later_stage(self, state: int) -> "Stage | None":
        """A latecomer's is not heeded by an attempt that can succeed without it."""
        stage = self._context.stage
        heeded = [p.said.stage for p in self.peers if state < t.RUNNING or p.is_partner()]
        later = max([theirs for theirs in heeded if theirs[0] == stage[0]] + [stage])
        return later if later > stage else None

    def _has_lost(self) -> bool:
        stage, lost = self._context.stage, False
        for peer in self.peers:
            said = peer.said
            if not peer.partner:
                continue
            if peer.is_partner() and said.stage[0] == stage[0]:
                lost |= said.status == presence.STRANDED and said.stage == stage
                if not peer.link.is_lost() and (said.is_in(stage[0]) or _is_bringing(peer)):
                    continue
            if self._method.needs(peer):
                lost = True
                if not peer.is_partner() or peer.link.is_lost():
                    self.attendance.lose(peer)
        return lost

    def _watched(self) -> "list[Peer]":
        if not t.RUNNING <= self.state <= t.BOUND:
            return []
        return [peer for peer in self.peers if peer.is_partner() and self._method.needs(peer)]

    def _time_up(self) -> int:
        state = self.state
        if state == t.WAITING:
            return self._gather_by
        timed = state in (t.PAUSED, t.STRANDED)
        return self._since + self._context.settings.deadline if timed else NEVER

    def _enter(self, stage: "Stage", state: int) -> None:
        stops = max(stage[1:]) >= LAST_ATTEMPT
        self._context.move((stage[0], LAST_ATTEMPT, 0) if stops else stage)
        self._state, self._degree = t.OVER if stops else state, UNDECIDED
        self._method.stop()
        for peer in self.peers:
            peer.enlist(False)
        if stops:
            self._context.emit("paused", reason="false-share")

    def _void(self) -> None:
        if t.BOUND <= self.state <= t.STRANDED:
            self._context.emit("void", reason="no result came for a reading that may be in one")
            self._readings.new_epoch(self.in_use)

    def _give_up(self) -> None:
        self._void()
        self._enter(self._context.stage, t.OVER)

    def _begin(self) -> None:
        context, reading = self._context, self.in_use or None
        chosen = self.attendance.choose()
        self._obstacle = context.obstacle(chosen, not reading and self._method.needs_reading)
        self._gather_by, self._degree = 0, len(chosen)
        if self._obstacle:
            self._state = t.PAUSED
            context.emit("paused", reason=self._obstacle)
            return
        self._state = t.RUNNING
        for peer in chosen:
            peer.enlist(True)
        context.emit("attempt", peers=[peer.name for peer in chosen])
        guards = [peer for peer in chosen if peer.said.has_reading]
        if reading and len(guards) < GUARD:
            context.emit("exposed", peer=(guards or chosen)[0].name)
        self._method.start(reading, list(chosen))

    def _tell(self, peer: "Peer") -> None:
        stage, state, said = self._context.stage, self._state, peer.said
        degree = self._degree if peer.is_partner() else min(self._degree, 0)
        if state == t.OVER:
            if peer.is_partner() and self.result:
                return  # the result itself tells it
            status = presence.DONE if self.result else presence.GONE
            degree = said.told[1] if said.told[0] == stage else UNDECIDED  # for what is under way
        else:
            status = presence.STRANDED if state == t.STRANDED else presence.HERE * (state != t.IDLE)
        message = said.write(stage, degree, status, bool(self.in_use))
        if message:
            if degree > 0:
                self._method.greet(peer)
            peer.send(message)


def _is_bringing(peer: "Peer") -> bool:
    return peer.said.status == presence.DONE and not peer.said.leaves


def _probe(peer: "Peer") -> None:
    if peer.session and not peer.backlog():
        peer.send(bytes([wire.REST, 0]))
