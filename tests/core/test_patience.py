"""Dialect 3 without a deadline waits as dialect 2 did. All times here are the simulator's."""

import pytest

from hushmean.question.calls import Memory
from hushmean.settings import SettingError
from hushmean.settings.schema import read_settings
from hushmean_host.sim.desk import Desk
from hushmean_host.sim.world import SECOND
from programs import Programs
from support import Watched, complete, started

FOUR = {"n1": 1, "n2": 2, "n3": 3, "n4": 4}
THREE = {"n1": 1, "n2": 2, "n3": 3}
TIMEOUT = 10  # the leave timeout of these fleets; they wait 5 s at boot


@pytest.fixture(params=[2, 3], ids="dialect {}".format)
def settings(request):
    return {"method": "exact", "revise": False, "dialect": request.param}


@pytest.fixture
def fleet(settings):
    fleet = Programs(complete(0, 0, 0, 9), **settings)
    assert fleet.ask(FOUR, 0) == {"2.500"}
    return fleet


def timed(fleet, readings, step):
    start = fleet.world.now
    return fleet.ask(readings, step), round((fleet.world.now - start) / SECOND)


@pytest.mark.parametrize("step", [1, 20, None])
def test_a_program_that_is_late_is_waited_for_however_long(fleet, step):
    fleet.begin(THREE, step, None)
    fleet.world.run(4 * TIMEOUT * SECOND)
    assert fleet.ask({"n4": 4}, step) == fleet.finish() == {"2.500"}


def test_so_is_one_that_has_restarted_and_has_yet_to_call(fleet):
    fleet.connect("n4")
    fleet.begin(THREE, 1, None)
    fleet.world.run(4 * TIMEOUT * SECOND)
    assert fleet.ask({"n4": 4}, 1) == fleet.finish() == {"2.500"}


def test_a_call_that_times_out_names_whom_it_waited_for(fleet):
    assert fleet.ask(THREE, 1, 3) == {"NoResult"}
    assert "no word on epoch 1 from n4" in {str(fleet.outcomes[name]) for name in THREE}


@pytest.mark.parametrize("mishap", [Programs.kill, Programs.close])
@pytest.mark.parametrize(("pause", "wait"), [(0, TIMEOUT), (6, TIMEOUT - 6), (TIMEOUT, 0)])
def test_a_death_costs_what_is_left_of_one_leave_timeout(fleet, mishap, pause, wait):
    mishap(fleet, "n4")
    fleet.world.run(pause * SECOND)
    assert timed(fleet, THREE, 1) == ({"2.000 (partial)"}, wait)
    assert timed(fleet, THREE, 2) == ({"2.000 (partial)"}, 0)


def test_an_outage_shorter_than_that_loses_no_member(fleet):
    carry = fleet.world.medium
    fleet.cut_off("n4")
    fleet.begin(FOUR, 1)
    fleet.world.run((TIMEOUT - 1) * SECOND)
    fleet.world.medium = carry
    assert fleet.finish() == {"2.500"}


@pytest.mark.parametrize(("silence", "result"), [(90, "2.500"), (120, "2.000 (partial)")])
def test_a_board_that_computes_is_waited_for_until_the_compute_timeout(settings, silence, result):
    fleet = Programs(complete(0, 0, 0, 9), compute_timeout=100, **settings)
    board = Desk(fleet.world, "n4", True, Memory())

    def program():
        yield from board.agree("4", 0)
        yield from board.compute(silence * SECOND)
        yield from board.agree("4", 1)

    board.run(program())
    assert fleet.ask(THREE, 0) == {"2.500"}
    assert fleet.ask(THREE, 1, None) == {result}


def test_no_reading_is_taken_while_the_neighbours_boot_or_used_once_it_is_old(settings):
    world, times = Watched(complete(0, 0, 0, 9), period="2", **settings), []

    def read(name, epoch):
        times.append(world.now // SECOND)
        return str(times[-1] % 10)

    world.read = read
    for name in THREE:
        world.boot(name)
    world.run(3 * SECOND)
    world.boot("n4")
    world.run(SECOND)
    world.switch_off("n4")
    world.run(TIMEOUT * SECOND + SECOND // 2)
    assert min(times) == 3
    results = [(e["epoch"], e["result"]) for e in world.logged("result", node="n1")]
    assert results == [(0, "3.000"), (1, "3.000")]  # read at 3 s and at 13 s, and not at 5 s


def test_a_node_that_reboots_once_in_an_attempt_is_in_its_result(settings):
    world = started(complete(1, 2, 3, 4), **settings)
    while not world.logged("attempt", node="n4"):
        world.run(1000)
    world.boot("n4")
    assert set(world.settle(1).values()) == {"2.500"}


@pytest.mark.parametrize("deadline", [None, 2])
def test_too_few_that_are_left_at_a_step_are_sent_on_to_the_next(deadline):
    fleet = Programs(
        complete(0, 0, 0, 9), method="exact", dialect=3, min_nodes=4, deadline=deadline
    )
    fleet.begin({"n4": 4}, 1)
    assert timed(fleet, THREE, 0) == ({"NoResult"}, 0)
    assert {fleet.outcomes[name].step for name in THREE} == {1}
    assert fleet.ask(THREE, 1) == fleet.finish() == {"2.500"}


@pytest.mark.parametrize(
    ("given", "dialect", "revise"),
    [
        ({}, 1, True),
        ({"dialect": 1}, 1, True),
        ({"revise": False}, 2, False),
        ({"dialect": 2, "method": "exact"}, 2, True),
        ({"dialect": 3}, 3, False),
        ({"dialect": 3, "revise": True}, 2, True),
        ({"revise": False, "deadline": 1}, 3, False),
    ],
)
def test_which_dialect_a_fleet_speaks(given, dialect, revise):
    settings = read_settings(given)
    assert (settings.dialect, settings.revise) == (dialect, revise)
    if dialect < 3:  # so it gets sessions with older nodes, which do not know the setting
        assert (
            settings.digest
            == read_settings({k: given[k] for k in given.keys() - {"dialect"}}).digest
        )


@pytest.mark.parametrize(
    "given",
    [
        {"dialect": 4},
        {"dialect": "3"},
        {"dialect": 1, "method": "exact"},
        {"dialect": 2, "revise": False, "deadline": 1},
    ],
    ids=str,
)
def test_a_dialect_that_cannot_be_spoken_is_refused(given):
    with pytest.raises(SettingError, match=r"^dialect "):
        read_settings(given)


def test_a_node_with_a_deadline_gets_no_session_with_one_without():
    assert read_settings({"dialect": 3}).tag != read_settings({"dialect": 3, "deadline": 1}).tag
