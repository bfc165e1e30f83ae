"""One program's mistake gives no wrong result and stops nobody. Times are the simulator's."""

import pytest

from hushmean_host.graph.network import ring
from hushmean_host.sim.world import SECOND
from programs import Programs
from support import BOTH_METHODS_AND_DIALECTS, complete

EXACT = {"method": "exact", "revise": False, "mode": "sum", "range": ["0", "1000"]}
DIALECT_1 = {"encrypt": "first-round", "key_bits": 256}
EVERY_FLEET = pytest.mark.parametrize(
    "settings",
    [
        DIALECT_1,
        {**DIALECT_1, "method": "consensus", "revise": False},
        {"method": "exact", "revise": False},
        {"method": "exact", "revise": True},
        {**DIALECT_1, "dialect": 3},
        {"method": "exact", "dialect": 3},
    ],
    ids=["dialect 1", "consensus", "exact", "revising", "consensus-3", "exact-3"],
)
FOUR = {"n1": 1, "n2": 2, "n3": 3, "n4": 4}
THREE = {"n1": 1, "n2": 2, "n3": 3}
SIX = {f"n{number}": 1 for number in range(1, 7)}


def four(settings, steps=(0,)):
    fleet = Programs(complete(0, 0, 0, 9), **settings)
    for step in steps:
        assert fleet.ask(FOUR, step) == {"2.500"}
    return fleet


@pytest.mark.parametrize(("dialect", "revise"), [(2, False), (2, True), (3, False)])
@pytest.mark.parametrize("leaves", [False, True])
@pytest.mark.parametrize("early", SIX)
def test_a_reading_that_timed_out_is_in_no_later_result(early, leaves, dialect, revise):
    fleet = Programs(ring([0] * 6), **EXACT | {"dialect": dialect, "revise": revise})
    fleet.ask(SIX, 0)
    assert fleet.ask({early: 900}, 1, 0.3) == {"NoResult"}
    assert fleet.outcomes[early].step == 1 + fleet.outcomes[early].spent
    assert revise or not fleet.outcomes[early].spent  # it was released in time
    if leaves:
        fleet.close(early)
    assert fleet.ask({name: 1 for name in SIX if name != early}, 1, 2) == {"NoResult"}
    if leaves:
        fleet.connect(early)
    fleet.world.run(30 * SECOND)
    assert fleet.ask(SIX, 1) == {"6.000"}


@pytest.mark.parametrize("dialect", [2, 3])
def test_a_share_that_cannot_be_called_back_is_said_to_be_spent(dialect):
    """Each node in turn calls early, and then its links fail until the others have their result."""
    seen = set()
    for early in SIX:
        fleet = Programs(ring([0] * 6), dialect=dialect, **EXACT)
        fleet.ask(SIX, 0)
        fleet.begin({early: 900}, 1, 0.3)
        fleet.world.run(SECOND // 10)
        fleet.cut_off(early)
        fleet.ask({name: 1 for name in SIX if name != early}, 1, 5)
        fleet.finish()
        totals = {event["result"] for event in fleet.world.logged("result", epoch=1)}
        seen.add((fleet.outcomes[early].spent, *totals))
    assert (True, "905.000") in seen
    assert seen <= {(True, "905.000"), (True,), (False,)}


@pytest.mark.parametrize("dialect", [2, 3])
def test_a_result_that_comes_while_the_share_is_called_back_is_returned(dialect):
    outcomes = set()
    for timeout in range(1, 30, 4):
        fleet = Programs(ring([0] * 6), dialect=dialect, **EXACT)
        fleet.ask(SIX, 0)
        fleet.begin({"n1": 900}, 1, timeout / 1000)
        others = fleet.ask({name: 1 for name in SIX if name != "n1"}, 1, 3)
        outcomes.add((fleet.said("n1"), *others))
    assert outcomes == {("905.000", "905.000"), ("NoResult", "NoResult")}


@EVERY_FLEET
def test_a_wild_step_is_followed_by_nobody(settings):
    fleet = four(settings)
    fleet.begin({"n4": 4}, 10**9, 30)
    assert [fleet.ask(THREE, step) for step in (1, 2)] == [{"2.000 (partial)"}] * 2
    assert fleet.world.now < 5 * SECOND
    fleet.finish()
    assert fleet.said("n4") == "NoResult"
    assert {desk.step for desk in fleet.desks.values()} <= {2, 3}
    fleet.ask(FOUR, 3)  # which the rest may finish before they hear that it is back
    assert fleet.ask(FOUR, 4) == {"2.500"}


@EVERY_FLEET
def test_a_wild_step_among_idle_nodes_leaves_no_trace(settings):
    fleet = four(settings)
    assert fleet.ask({"n4": 4}, 10**9, 2) == {"NoResult"}
    assert not fleet.outcomes["n4"].spent or settings.get("revise")
    fleet.close("n4")
    assert [fleet.ask(THREE, step) for step in (1, 2, 3)] == [{"2.000 (partial)"}] * 3


@EVERY_FLEET
def test_a_ring_goes_on_once_a_wrong_clock_is_right(settings):
    fleet, five = Programs(ring([0, 0, 0, 0, 9]), **settings), {**FOUR, "n5": 5}
    fleet.ask(five, 0)
    fleet.begin({"n5": 5}, 3601, 2)
    assert fleet.ask(FOUR, 1, 2) == {"NoResult"}
    fleet.finish()
    fleet.ask(five, 2, 2)
    assert fleet.ask(five, 3) == {"3.000"}


@EVERY_FLEET
def test_a_program_that_skips_a_step_waits_at_the_next(settings):
    fleet = four(settings)
    fleet.begin(THREE, 1)
    fleet.world.run(2 * SECOND)
    fleet.begin({"n4": 4}, 2)
    assert fleet.finish(THREE) == {"2.000 (partial)"}
    assert fleet.ask(THREE, 2) == fleet.finish(["n4"]) == {"2.500"}


@EVERY_FLEET
@pytest.mark.parametrize("counts_on", [False, True])
def test_a_program_that_restarts_at_step_0_costs_one_leave_timeout(settings, counts_on):
    fleet = four(settings, (48, 49))
    fleet.connect("n4")
    fleet.begin({"n4": 4}, 0)
    for step in range(50, 60):
        assert fleet.ask(THREE, step) == {"2.000 (partial)"}
        if counts_on:
            assert fleet.ask({"n4": 4}, step - 49) == {"NoResult"}
    assert fleet.world.now < 16 * SECOND  # the timeout is 10
    refusal = fleet.outcomes["n4"]
    assert "the fleet has left step" in str(refusal)
    assert (refusal.step >= 50, refusal.spent) == (True, False)
    assert fleet.desks["n4"].step in (59, 60)
    fleet.begin({"n4": 4}, 60)
    fleet.world.run(SECOND)
    assert fleet.ask(THREE, 60) == fleet.finish(["n4"]) == {"2.500"}


@BOTH_METHODS_AND_DIALECTS
def test_a_program_that_takes_the_advice_is_in_the_very_next_result(method):
    fleet = four(method, (49,))
    fleet.connect("n4")
    fleet.world.run(SECOND)
    assert fleet.desks["n4"].step == 50
    assert fleet.ask({"n4": 4}, 0) == {"NoResult"}
    assert str(fleet.outcomes["n4"]) == "the fleet has left step 0 behind, and is at 50"
    assert fleet.ask(FOUR, fleet.outcomes["n4"].step) == {"2.500"}


@EVERY_FLEET
@pytest.mark.parametrize("last", [0, 49])
def test_step_0_works_again_once_all_have_restarted_in_turn(settings, last):
    fleet = four(settings, (last,))
    for name in FOUR:
        fleet.connect(name)
        fleet.world.run(SECOND)
    assert fleet.ask(dict.fromkeys(FOUR, 7), 0) == {"7.000"}
    assert fleet.ask(dict.fromkeys(FOUR, 8), last + 1) == {"8.000"}


@BOTH_METHODS_AND_DIALECTS
def test_a_restarted_program_that_asks_the_last_step_is_told_its_result(method):
    fleet = four(method, (49,))
    fleet.connect("n4")
    fleet.world.run(SECOND)
    assert fleet.ask({"n4": 9}, 49) == {"2.500 (partial)"}


@BOTH_METHODS_AND_DIALECTS
def test_steps_must_rise_on_one_connection_and_asking_wrongly_disturbs_nobody(method):
    fleet = four(method, (5,))
    assert fleet.ask({"n4": 4}, 4) == {"NoResult"}
    assert fleet.outcomes["n4"].step == 6
    assert fleet.ask(FOUR, 6) == {"2.500"}
    assert len(fleet.world.logged("session-up")) == 12


def test_a_result_says_what_it_is_in_a_notebook():
    fleet = Programs(ring([0] * 3), length=50, **EXACT)
    fleet.ask(dict.fromkeys(THREE, " ".join(["1"] * 50)), 7)
    numbers = "3.000 " * 10
    assert repr(fleet.outcomes["n1"]) == f"Result('{numbers}...', partial=False, count=3, epoch=7)"
