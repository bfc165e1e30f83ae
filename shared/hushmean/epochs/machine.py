"""Takes a node through one epoch after another by table.py. A subclass says which, and when."""

from .. import const
from ..link import wire
from ..link.timing import NEVER
from ..neighbours.notices import LAST_ATTEMPT, UNDECIDED
from ..settings import GUARD
from . import presence
from . import table as t

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..neighbours.context import Context
    from ..neighbours.notices import Stage
    from ..question.answer import Result
    from ..question.method import Method
    from ..question.readings import Readings
    from .attendance import Attendance
    from .group import Group
    from .presence import Peer

_MOST_BACKLOG = const(2)  # unacknowledged messages

# For each state, the news for which the table has a move.
_HEEDED = [
    bytes([news for news in range(t.TIME_UP + 1) if t.MOVES[news * t.STATES + state]])
    for state in range(t.STATES)
]


class Epochs:
    is_last = False  # its result is the only one that this node will give
    group: "Group | None" = None
    rests = False  # this node goes silent between its program's calls
    _recalled = -1  # the epoch of an earlier connection's last result

    def __init__(
        self, context: "Context", method: "Method", readings: "Readings", attendance: "Attendance"
    ) -> None:
        self.result: Result | None = None  # of the current epoch
        self.latest: Result | None = None  # of any
        self.in_use: list[int] | None = None  # the reading that we came with
        self.peers: list[Peer] = context.peers  # type: ignore[assignment]
        self.attendance, self.readings = attendance, readings
        self._context, self._method = context, method
        self._state, self._degree, self._obstacle = t.IDLE, UNDECIDED, ""
        self._withheld = ""  # why this attempt goes without our reading
        self._since = 0  # the last move or progress
        self._traits = presence.HAS_SPARE * (len(self.peers) > GUARD)
        self._closed = False
        context.move((0, 1, 0))  # attempt 0 is encore.py's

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

    def join_group(self, group: "Group") -> None:
        self.group = group

    def take_over(self, latest: "Result | None", closed: int) -> None:
        """From the machine that this node had before, for which that epoch, unless -1, was over."""
        self.latest = latest
        if closed >= 0:
            self._enter((closed, 1, 0), t.OVER)

    def is_joining(self) -> bool:
        return not (self.latest or self._degree != UNDECIDED)

    def wants_reading(self) -> bool:
        wanted = self.readings.wanted and self._state != t.OVER
        return wanted and not (self._context.settings.period and self.attendance.is_joining())

    def takes_result_of(self, epoch: int) -> bool:
        return epoch == self._context.stage[0]

    def hear(self, peer: "Peer", message: bytes) -> None:
        if message[0] == wire.STAGE:
            peer.said.read_stage(wire.Reader(message, 1))
        else:
            peer.said.read_rest(message[1:])
            if peer.session:
                peer.session.hurry()
        self.attendance.hear(peer)

    def advance(self) -> bool:
        """Make one move. False if there is none to make."""
        if self._closed:
            return False
        held_until = self._held_until()
        if not (held_until and self._context.clock() < held_until) and self._choose_epoch():
            return True
        state = self.state
        for news in _HEEDED[state]:
            found = self._later_stage(state) if news == t.LATER else self._holds(news)
            if found:
                self._make(t.MOVES[news * t.STATES + state], found)
                return True
        return False

    def progress(self) -> None:
        self._since = self._context.clock()

    def deadline(self, since: int) -> int:
        """When `advance` or `announce`, which have run `since`, may next have something to do."""
        next_epoch, soonest = max(self._next_epoch_at(), self._held_until()), NEVER
        for time in self.attendance.due(self._needs) + [self._time_up(), next_epoch]:
            if since < time < soonest:
                soonest = time
        return soonest

    def announce(self) -> bool:
        """Tell each neighbour where we stand. True if a link had no room for it."""
        held_back, traits = False, self._traits | presence.HAS_READING * bool(self._offer())
        for peer in () if self._closed else self.peers:
            if not peer.session or peer.said.leaves:
                continue
            if peer.backlog() > _MOST_BACKLOG:
                held_back = True
            else:
                self._tell(peer, traits)
                self.attendance.tend(peer, self._needs, self._state == t.OVER)
        return held_back

    def conclude(self, result: "Result", stage: "Stage", own: bool, whole: bool) -> None:
        """`own`: it is our attempt's result. `whole`: it lacks no node that had a reading."""
        if not own:
            self._enter(self._context.stage, t.OVER)
        for peer in self.peers:
            if peer.is_partner():
                peer.said.imply_step(stage[0] + 1)
        self._state, self.result, self.latest = t.OVER, result, result
        self.readings.answered(result, self.in_use if own else None)

    def stop(self, released: bool) -> None:
        """The shares do not add up. Further attempts would end only when they seemed to."""
        self._context.emit("overflow")
        if not released:
            self._void()
        self._enter((self._context.stage[0], LAST_ATTEMPT, 0), t.OVER)

    def overflow(self) -> None:
        self._context.emit("overflow")
        self.readings.discard()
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
        busy = self.readings.standing and t.RUNNING <= self.state < t.OVER
        return self._since + self._context.settings.period + self.attendance.grace if busy else 0

    def _open(self, epoch: int) -> None:
        context = self._context
        self._void()
        self.readings.new_epoch(None)
        for peer in self.peers:
            if epoch < peer.said.told[0][0] or epoch < context.stage[0]:
                peer.link.hang_up()  # for within a session, stages only rise
                peer.follow_link()
        self.attendance.open(self.result is not None)
        self.result = None
        self._enter((epoch, 1, 0), t.IDLE)

    def _holds(self, news: int) -> bool:
        readings = self.readings
        if news == t.WITHDRAWN:
            return readings.values is not self.in_use
        if news == t.OFFERED:
            return readings.is_ready()
        if news == t.GAIN:
            return self.attendance.has_gained()
        if news == t.LOSS:
            return self._has_lost() or self.attendance.sheds(self._needs)
        if news == t.PRUNED:
            return self._is_pruned()
        if news == t.GATHERED:
            return self.attendance.is_gathered()
        return self._context.clock() >= self._time_up()

    def _make(self, move: int, found: "Any") -> None:
        """`found` is the later stage, where that was the news."""
        epoch, attempt, prunings = self._context.stage
        self.progress()
        if move == t.JOIN:
            self._join()
        elif move == t.LEAVE:
            self._enter((epoch, attempt + 1, 0), t.IDLE)
        elif move == t.BEGIN:
            self._begin()
        elif move == t.FOLLOW:
            self._enter(found, t.WAITING)
        elif move == t.RETRY:
            if self.state == t.PAUSED:
                self.attendance.reconsider()
            self._enter((epoch, attempt + 1, 0), t.WAITING)
        elif move == t.PRUNE:
            self._enter((epoch, attempt, prunings + 1), t.WAITING)
        elif move == t.CALL:
            for peer in self.peers:
                peer.link.rouse()
                peer.probe()
        elif move == t.STRAND:
            self._state = t.STRANDED
        else:
            self._give_up()

    def _later_stage(self, state: int) -> "Stage | None":
        """A latecomer's is not heeded by an attempt that can succeed without it."""
        later = stage = self._context.stage
        for peer in self.peers:
            theirs = peer.said.stage
            is_later = theirs > later and theirs[0] == stage[0]
            if is_later and (state < t.RUNNING or peer.is_partner()):
                later = theirs
        return None if later is stage else later

    def _has_lost(self) -> bool:
        stage, lost = self._context.stage, False
        for peer in self.peers:
            said = peer.said
            if not peer.partner:
                continue
            if peer.is_partner() and said.stage[0] <= stage[0]:
                lost |= said.status == presence.STRANDED and said.stage == stage
                if not peer.link.is_lost() and self._stays(peer):
                    continue
            if self._method.needs(peer):
                lost = True
                if not peer.is_partner() or peer.link.is_lost():
                    self.attendance.lose(peer)
        return lost

    def _is_pruned(self) -> bool:
        stage, partners = self._context.stage, [peer for peer in self.peers if peer.is_partner()]
        if self.group and self._offer() and not self.group.is_whole(stage, partners):
            return True
        return any(peer.said.paused_in(stage) for peer in partners)

    def _stays(self, peer: "Peer") -> bool:
        """Whether this partner is still in the epoch, or is bringing its result."""
        said = peer.said
        is_on = said.stage[0] == self._context.stage[0] and not said.leaves
        return is_on and presence.OUT < said.status <= presence.DONE

    def _needs(self, peer: "Peer") -> bool:
        is_going = t.RUNNING <= self.state <= t.BOUND
        return is_going and peer.is_partner() and self._method.needs(peer)

    def _time_up(self) -> int:
        state = self.state
        if state == t.WAITING:
            return self.attendance.gather_by
        timed = state in (t.PAUSED, t.STRANDED)
        return self._since + self.attendance.patience if timed else NEVER

    def _enter(self, stage: "Stage", state: int) -> None:
        stops = max(stage[1:]) >= LAST_ATTEMPT
        self._context.move((stage[0], LAST_ATTEMPT, 0) if stops else stage)
        self._state, self._degree, self._withheld = t.OVER if stops else state, UNDECIDED, ""
        self._method.stop()
        for peer in self.peers:
            peer.enlist(False)
        if stops:
            self._context.emit("paused", reason="false-share")

    def _void(self) -> None:
        if t.BOUND <= self.state <= t.STRANDED:
            self._context.emit("void", reason="no result came for a reading that may be in one")
            self.readings.new_epoch(self.in_use)

    def _give_up(self) -> None:
        self._void()
        self._enter(self._context.stage, t.OVER)

    def _join(self) -> None:
        self.in_use, self._state = self.readings.values, t.WAITING
        self.attendance.join()

    def _begin(self) -> None:
        context, chosen = self._context, self.attendance.choose()
        is_broken = self.group and not self.group.is_whole(context.stage, chosen)
        self._withheld = "budget" if self._method.is_spent() else "group" if is_broken else ""
        reading = self._offer()
        self._obstacle = context.obstacle(chosen, not reading and self._method.needs_reading)
        if self._obstacle:
            self._state, self._degree = t.PAUSED, len(chosen)
            context.emit("paused", reason=self._obstacle)
        else:
            self._run(chosen)
            self._method.start(reading, list(chosen))

    def _offer(self) -> "list[int] | None":
        return None if self._withheld else self.in_use or None

    def _run(self, partners: "list[Peer]") -> None:
        self._state, self._degree = t.RUNNING, len(partners)
        for peer in partners:
            peer.enlist(True)
        self._context.emit("attempt", peers=[peer.name for peer in partners])
        if self.in_use and self._withheld:
            self._context.emit("withheld", reason=self._withheld)
        guards = [peer for peer in partners if peer.said.traits & presence.HAS_READING]
        if self._offer() and len(guards) < GUARD:
            self._context.emit("exposed", peer=(guards or partners)[0].name)

    def _answered(self) -> int:
        return self.latest.epoch if self.latest else self._recalled

    def _tell(self, peer: "Peer", traits: int) -> None:
        stage, state, said = self._context.stage, self._state, peer.said
        if state == t.OVER:
            if self.result and peer.is_partner():
                return  # the result itself tells it
            status = presence.DONE if self.result else presence.GONE
            degree = said.told[1] if said.told[0] == stage else UNDECIDED  # for what is under way
        else:
            degree = self._degree if self._degree <= 0 or peer.is_partner() else 0
            status = presence.STRANDED if state == t.STRANDED else presence.HERE * (state != t.IDLE)
        message = said.write(stage, degree, status, traits, self._answered())
        if message:
            if degree > 0:
                self._method.greet(peer)
            peer.send(message)
