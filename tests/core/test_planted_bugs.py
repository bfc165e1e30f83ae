"""Proof that the soak finds what it is for."""

import pytest

from hushmean.consensus.method import Consensus
from hushmean.consensus.rules import HardenedMean
from hushmean.epochs import table
from hushmean.epochs.aligned import Aligned
from hushmean.epochs.attendance import Attendance
from hushmean.epochs.calling import Calling
from hushmean.epochs.group import Group
from hushmean.epochs.machine import Epochs
from hushmean.epochs.patient import Patient
from hushmean.epochs.quiet_link import QuietLink
from hushmean.epochs.standing import Standing
from hushmean.exact import checksum, cpython_clipped
from hushmean.exact.method import Exact
from hushmean.exact.rollcall import RollCall
from hushmean.exact.tally import Tally
from hushmean.exact.unchecked import Unchecked
from hushmean.link import wire
from hushmean.link.session import Session
from hushmean.link.timing import NEVER, Backoff
from hushmean.neighbours import context
from hushmean.neighbours.peer import Neighbour
from hushmean.neighbours.sessions import Sessions
from hushmean.question.budget import Budget
from hushmean.question.calls import Calls
from hushmean.question.readings import Readings
from hushmean.stages import roster, transitions
from hushmean.stages.courier import StageCourier
from hushmean.stages.machine import Stages
from hushmean.stages.roster import Roster
from hushmean.stages.steps import Steps
from hushmean_host.sim import desk, liveness
from hushmean_host.sim.soak import try_seed
from hushmean_host.sim.world import SECOND


def results_stay_open(patch):
    conclude = Stages.conclude

    def stay_open(self, *arguments):
        conclude(self, *arguments)
        self._state = transitions.REVISABLE

    patch(Stages, "conclude", stay_open)
    patch(StageCourier, "_is_open", lambda *_: False)


def a_call_lingers_into_the_next(patch):
    answered = Calls.answered

    def keep_offering(self, result, used):
        values = self.values
        answered(self, result, used)
        self.values = values

    def linger(station):
        until = station.clock() + SECOND // 10
        while station.clock() < until or not station.node.result:
            yield SECOND // 50

    results_stay_open(patch)
    patch(Calls, "answered", keep_offering)
    patch(Steps, "_ask", lambda self, step: False)
    patch(Calls, "withdraw", lambda self: None)
    patch(desk, "leave", linger)


def a_reading_never_expires(patch):
    is_ready = Readings.is_ready

    def for_ever(self):
        self._good_until = max(self._good_until, self._clock())
        return is_ready(self)

    patch(Readings, "is_ready", for_ever)


def a_sent_sum_binds_nobody(patch):
    patch(
        Stages,
        "state",
        property(lambda self: transitions.PAUSED if self._method.stall else self._state),
    )


def numbers_are_as_long_as_they_need(patch):
    padded = wire.integer
    patch(wire, "integer", lambda value, size: padded(value, wire.width(value)))


def a_total_is_as_long_as_it_needs(patch):
    """The zeros at its end are left off, and put back on arrival."""
    send, deliver = Session.send, Session.deliver

    def trimmed(self, message, now):
        kept = message.rstrip(b"\0")
        send(self, kept + bytes([min(len(message) - len(kept), 255)]), now)

    patch(Session, "send", trimmed)
    patch(Session, "deliver", lambda *a: [m[:-1] + bytes(m[-1]) for m in deliver(*a)])


def the_guard_is_dropped(patch):
    patch(roster, "GUARD", 1)
    patch(context, "GUARD", 1)


def loss_makes_retries_slower(patch):
    patch(Session, "_judge_loss", lambda self, advance: None)
    patch(Backoff, "ignored", lambda self, now: None)


def a_lagging_link_stays_in(patch):
    patch(Roster, "bench_laggard", lambda self, needed: False)


def retries_are_regular(patch):
    patch(Backoff, "roll", lambda self, sides: sides // 2)


def a_restless_node_stays_in(patch):
    patch(Roster, "strike", lambda *_: None)


def rounds_stop_early(patch):
    patch(HardenedMean, "drift_limit", lambda self, reach: self.settings.tolerance << 22)


def each_node_rounds_for_itself(patch):
    decode = Consensus.decode

    def own_digits(self, data):
        text, *rest = decode(self, data)
        return text + "1" * (self._context.id[0] & 1), *rest

    patch(Consensus, "decode", own_digits)


def the_count_is_not_checked_again(patch):
    carry_over = Exact.carry_over

    def regardless(self, reading, partners):
        if self.tree:
            self.tree.counted = bool(reading)
        return carry_over(self, reading, partners)

    patch(Exact, "carry_over", regardless)


def a_missing_node_goes_unnoticed(patch):
    patch(Tally, "is_partial", lambda self: self.unread)


def a_sent_share_is_not_said_to_be_spent(patch):
    patch(Steps, "is_spent", lambda self, reading: False)


def a_share_is_left_with_the_parent(patch):
    a_sent_share_is_not_said_to_be_spent(patch)
    moves = bytearray(transitions.MOVES)
    moves[transitions.NEW_READING * transitions.STATES + transitions.BOUND] = 0
    patch(transitions, "MOVES", bytes(moves))


def a_false_share_is_tried_again(patch):
    def once_more(self, released):
        self._context.emit("overflow")
        self.enter((self._context.stage[0], self._context.stage[1] + 1, 0), released)

    patch(Stages, "stop", once_more)


def only_the_root_knows_of_a_false_share(patch):
    notice = Stages._notice

    def silent(self, peer, state):
        return None if state == transitions.STOPPED else notice(self, peer, state)

    patch(Stages, "_notice", silent)


def a_mask_may_be_drawn_again(patch):
    patch(Session, "spend", lambda self, label: None)


def all_needs_no_relayed_edge(patch):
    init = Neighbour.__init__
    patch(Neighbour, "__init__", lambda self, *arguments: init(self, *arguments[:3]))


def a_later_step_is_followed(patch):
    ask = Steps._ask

    def dragged(self, step):
        furthest = max(peer.said.stage[0] for peer in self._context.peers)
        return ask(self, max(furthest, self._context.stage[0]) if step is not None else step)

    def is_over(self, step, over=Steps._is_over):
        return step < self._context.stage[0] or over(self, step)

    patch(Steps, "_ask", lambda self, step: dragged(self, step) or ask(self, step))
    patch(Steps, "_is_over", is_over)


def a_program_at_step_0_is_waited_for(patch):
    patch(Steps, "_sits_out", lambda self: False)


def a_tally_is_passed_on_unchecked(patch):
    patch(Tally, "plus", lambda *a, plus=Tally.plus: Credulous(*vars(plus(*a)).values()))


class Credulous(Tally):
    def is_plausible(self):
        return True


def any_epoch_is_followed(patch):
    patch(Stages, "heeds", lambda self, epoch: True)


def a_node_without_a_reading_says_nothing(patch):
    patch(Unchecked, "_plant", Exact._plant)


def a_bound_node_retries(patch):
    moves = bytearray(table.MOVES)
    moves[table.LOSS * table.STATES + table.BOUND] = table.RETRY
    patch(table, "MOVES", bytes(moves))


def a_paused_node_never_thinks_again(patch):
    patch(Attendance, "has_gained", lambda self: False)


def a_silent_partner_is_never_given_up(patch):
    patch(QuietLink, "is_lost", lambda self: not self.session)


def there_is_no_checksum(patch):
    patch(checksum.CheckedTree, "checked", unchecked)


def unchecked(tree, total, piece):
    size = tree.piece_bytes(piece)
    total %= 256**size
    plain = total >> 64 if tree.code.by_xor else total // checksum._PRIME
    return (plain % 256 ** (size - 8)).to_bytes(size - 8)


def an_early_share_is_not_said_to_be_spent(patch):
    patch(Calling, "is_spent", lambda self, reading: False)


def a_program_that_is_astray_is_waited_for(patch):
    patch(Patient, "is_missed", lambda self, peer: False)


def a_stale_reading_is_kept(patch):
    patch(Standing, "_holds", Epochs._holds)


def a_wave_outlives_its_stage(patch):
    def take(self, peer, take=RollCall.take_wave):
        if root := peer.said.wave[1]:
            peer.said.wave = (self._stage, root)
        take(self, peer)

    patch(RollCall, "take_wave", take)


def a_broken_group_is_not_passed_on(patch):
    patch(Group, "is_whole", lambda self, stage, partners: {*self._mates} <= {*partners})


def a_reboot_forgets_the_budget(patch):
    init = Budget.__init__
    patch(Budget, "__init__", lambda self, settings, record, *rest: init(self, settings, {}, *rest))


def the_deadline_never_comes(patch):
    time_up = Epochs._time_up
    patch(Epochs, "_time_up", lambda self: NEVER if self.state == table.WAITING else time_up(self))


def a_timer_is_dropped_once_it_has_run_out(patch):
    for machine in (Epochs, Stages):
        patch(machine, "deadline", lambda m, _, was=machine.deadline: was(m, m._context.clock()))


def a_link_gives_up_unseen(patch):
    patch(Sessions, "tend", lambda self, _, tend=Sessions.tend: tend(self, self._context.clock()))


def the_next_epoch_is_reckoned_too_late(patch):
    def reckon(self):
        period = self._context.settings.period
        return self._context.clock() + period - (self.clocks.time() or 0) % period

    patch(Aligned, "_next_epoch_at", lambda self: min(reckon(self), self.clocks.due))


def a_long_reading_is_not_clipped(patch):
    patch(cpython_clipped, "norm_of", lambda *_: 1)


PLANTED = {}
PLANTED["old"] = [
    (a_call_lingers_into_the_next, "exact", 47, "second result"),
    (a_reading_never_expires, "exact", 977, "stale reading"),
    (results_stay_open, "exact", 11, "second result"),
    (a_sent_sum_binds_nobody, "exact", 2465, "second result from one reading"),
    (numbers_are_as_long_as_they_need, "consensus", 2, "telling length"),
    (a_total_is_as_long_as_it_needs, "exact", 20, "telling length"),
    (the_guard_is_dropped, "exact", 2044, "no guard"),
    (loss_makes_retries_slower, "consensus", 815, "hang"),
    (a_lagging_link_stays_in, "consensus", 14002, "hang"),
    (retries_are_regular, "consensus", 325, "hang"),
    (a_restless_node_stays_in, "exact", 6149, "hang"),
    (rounds_stop_early, "consensus", 12, "wrong result"),
    (each_node_rounds_for_itself, "consensus", 1, "different digits"),
    (the_count_is_not_checked_again, "exact", 1287, "wrong result"),
    (a_missing_node_goes_unnoticed, "exact", 238, "flag is false"),
    (a_share_is_left_with_the_parent, "exact", 746, "taken back"),
    (a_sent_share_is_not_said_to_be_spent, "exact", 746, "taken back"),
    (a_false_share_is_tried_again, "exact", 67, "tried again"),
    (only_the_root_knows_of_a_false_share, "exact", 67, "hang"),
    (a_mask_may_be_drawn_again, "exact", 24, "mask used twice"),
    (all_needs_no_relayed_edge, "exact", 1, "relayed edge is missing"),
    (a_later_step_is_followed, "exact", 358, "hang"),
    (a_program_at_step_0_is_waited_for, "exact", 2877, "hang"),
    (a_tally_is_passed_on_unchecked, "exact", 233, "honest node"),
    (any_epoch_is_followed, "exact", 995, "honest node"),
    (a_node_without_a_reading_says_nothing, "exact", 322, "short guard"),
    (a_timer_is_dropped_once_it_has_run_out, "exact", 1238, "lost timer"),
]
PLANTED["deadline"] = [
    (a_bound_node_retries, "exact", 10169, "second result from one reading"),
    (a_paused_node_never_thinks_again, "exact", 8, "hang"),
    (a_wave_outlives_its_stage, "exact", 2, "hang"),
    (a_silent_partner_is_never_given_up, "exact", 723, "hang"),
    (there_is_no_checksum, "exact", 2262, "wrong result"),
    (the_deadline_never_comes, "exact", 238, "hang"),
    (a_link_gives_up_unseen, "exact", 1612, "lost timer"),
    (the_next_epoch_is_reckoned_too_late, "exact", 1459, "lost timer"),
]
PLANTED["patient"] = [
    (an_early_share_is_not_said_to_be_spent, "exact", 767, "taken back"),
    (a_program_that_is_astray_is_waited_for, "exact", 85, "hang"),
    (a_stale_reading_is_kept, "exact", 4895, "stale reading"),
    (a_timer_is_dropped_once_it_has_run_out, "exact", 269, "lost timer"),
]
PLANTED["private"] = [
    (a_broken_group_is_not_passed_on, "exact", 26, "part of a group"),
    (a_reboot_forgets_the_budget, "exact", 1267, "budget forgotten"),
]
PLANTED["stream"] = [(a_long_reading_is_not_clipped, "exact", 15, "wrong result")]
SLOW = {a_restless_node_stays_in: pytest.mark.slow}


@pytest.mark.parametrize(
    ("plant", "method", "seed", "finding", "fleets"),
    [
        pytest.param(*bug, fleets, marks=SLOW.get(bug[0], ()))
        for fleets, bugs in PLANTED.items()
        for bug in bugs
    ],
)
def test_the_soak_finds_a_planted_bug(monkeypatch, plant, method, seed, finding, fleets):
    """A change to the schedules or to the traffic may need other seeds: search for them."""
    monkeypatch.setattr(liveness, "_PATIENCE", 25 * SECOND)
    assert try_seed(seed, method, fleets=fleets).faults == []
    plant(monkeypatch.setattr)
    assert finding in try_seed(seed, method, fleets=fleets).faults[0]
