"""One question, one answer: simulated fleets of either method."""

import pytest

from hushmean.consensus.attempt import Attempt
from hushmean.errors import Overflow
from hushmean.question.calls import Calls
from hushmean.stages import transitions
from hushmean_host.graph.network import ring
from hushmean_host.sim.world import SECOND
from hushmean_node.readings import parse_reading
from support import BOTH_METHODS_AND_DIALECTS, Watched, complete, started

NAMES = ("n1", "n2", "n3", "n4")
VALUES = (1, 2, 6, 11)


def distinct_results(world):
    return {event["result"] for event in world.logged("result")}


def comes_late(world):
    for name in NAMES[:3]:
        world.boot(name)
    world.settle(8)
    world.boot("n4")


def misreads(world):
    read = world.read
    world.read = lambda n, e: None if n == "n4" and world.now < 8 * SECOND else read(n, e)
    world.boot_all()


@BOTH_METHODS_AND_DIALECTS
@pytest.mark.parametrize("mishap", [comes_late, misreads])
def test_a_latecomer_brings_no_second_result(method, mishap):
    world = Watched(complete(*VALUES), **method)
    mishap(world)
    assert set(world.settle(20).values()) == {"3.000 (partial)"}
    assert distinct_results(world) == {"3.000"}


@pytest.mark.parametrize(
    ("settings", "mishap"),
    [(s, m) for s in ({}, {"method": "exact", "revise": True}) for m in (comes_late, misreads)],
)
def test_a_fleet_that_revises_gives_the_latecomers_value_away(settings, mishap):
    world = Watched(complete(*VALUES), **settings)
    mishap(world)
    assert set(world.settle(20).values()) == {"5.000"}
    without, with_it = sorted(map(float, distinct_results(world)))
    assert 4 * with_it - 3 * without == VALUES[3]


@BOTH_METHODS_AND_DIALECTS
def test_a_rebooted_node_is_told_the_result_and_joins_the_next_epoch(method):
    world = started(complete(*VALUES), period="10", **method)
    world.settle(3)
    world.network.values["n4"] = "7"
    world.boot("n4")
    assert world.settle(3) == {**dict.fromkeys(NAMES[:3], "5.000"), "n4": "5.000 (partial)"}
    assert set(world.settle(6).values()) == {"4.000"}
    assert [event["epoch"] for event in world.logged("result", node="n1")] == [0, 1]


@BOTH_METHODS_AND_DIALECTS
def test_one_failed_read_is_tried_again_before_anyone_goes_on(method):
    world, failures = Watched(complete(*VALUES), **method), iter([None])
    world.read = lambda n, e: next(failures, "11") if n == "n4" else world.network.values[n]
    world.boot_all()
    assert set(world.settle(2).values()) == {"5.000"}


@pytest.mark.parametrize(
    "settings",
    [{}, {"method": "exact", "revise": False}, {"method": "exact", "dialect": 3}],
    ids=str,
)
def test_a_ring_mended_after_an_hour_answers_with_fresh_readings(settings):
    world = Watched(ring(range(5)), period="60", leave_timeout=120, **settings)
    world.read = lambda name, epoch: "1.5" if world.now < 1800 * SECOND else "6.5"
    for name in ("n1", "n2", "n3", "n4"):
        world.boot(name)
    assert set(world.settle(3600).values()) == {None}
    world.boot("n5")
    assert set(world.settle(10).values()) == {"6.500"}
    assert distinct_results(world) == {"6.500"}


@BOTH_METHODS_AND_DIALECTS
@pytest.mark.parametrize(("min_nodes", "without"), [("all", None), (None, "3.000 (partial)")])
def test_all_means_that_nobody_can_compute_a_result_without_everyone(method, min_nodes, without):
    world = Watched(complete(*VALUES), min_nodes=min_nodes, **method)
    for name in NAMES[:3]:
        world.boot(name)
    assert set(world.settle(20).values()) == {without}
    assert bool(world.logged("interaction")) == bool(without)
    if min_nodes:
        world.boot("n4")
        assert set(world.settle(5).values()) == {"5.000"}


@BOTH_METHODS_AND_DIALECTS
@pytest.mark.parametrize(
    "victim", [*NAMES[:2], *(pytest.param(n, marks=pytest.mark.slow) for n in NAMES[2:])]
)
def test_no_reading_reaches_two_results_whenever_a_node_dies(method, victim):
    """Tried at every millisecond of the run. Each read gives a value of its own."""
    voids = 0
    for moment in range(10_000, 10**6, 1000 if method["method"] == "exact" else 6000):
        world, serial = Watched(complete(*VALUES), range=["0", "4096"], **method), iter(range(12))
        world.read = lambda name, epoch, serial=serial: str(2 ** next(serial))
        world.boot_all()
        world.run(moment)
        if len(world.logged("result")) == 4:
            break
        world.switch_off(victim)
        assert world.run(30 * SECOND, lambda world=world: all(world.results().values()))
        counts = {e["result"]: 3 if e["partial"] else 4 for e in world.logged("result")}
        totals = [round(float(text) * count) for text, count in counts.items()]
        assert len(totals) == 1 or not totals[0] & totals[1]
        voids += bool(world.logged("void"))
    assert voids <= 4  # only in the last moments does a death cost the epoch


def test_a_node_that_runs_exposed_logs_it():
    world = started(ring(range(4)), allow_exposed=True)
    world.run_to_round(2)
    assert world.logged("exposed") == []
    world.switch_off("n4")
    world.settle(12)
    assert {(e["node"], e["peer"]) for e in world.logged("exposed")} == {("n1", "n2"), ("n3", "n2")}


@BOTH_METHODS_AND_DIALECTS
@pytest.mark.parametrize("present", [4, 2])
def test_a_later_step_replaces_one_that_is_going_nowhere(method, present):
    world, calls = Watched(complete(*VALUES), **method), {name: Calls() for name in NAMES}

    def offer(name, text, step):
        node = world.node(name)
        calls[name].offer(parse_reading(text, world.settings), step)
        node.stir()
        world.deliver(name, None)

    for name in NAMES[:present]:
        world.boot(name, calls[name])
    offer("n1", "99", 0)
    world.run(6 * SECOND)
    assert world.logged("result") == []
    offer("n1", "1", 5)
    for name in NAMES[present:]:
        world.boot(name, calls[name])
    world.run(SECOND)
    for name in NAMES[1:]:
        offer(name, world.network.values[name], 5)
    world.run(6 * SECOND)
    assert {(str(own.result), own.result.epoch) for own in calls.values()} == {("5.000", 5)}


@pytest.mark.parametrize("dialect", [2, 3])
def test_an_epoch_whose_root_hangs_with_its_links_alive_is_given_up(dialect):
    world = started(complete(*VALUES), method="exact", revise=False, dialect=dialect, period="5")
    world.settle(1)
    root = world.node(world.logged("tree", parent=None)[0]["node"]).method
    step = root.step
    root.step = lambda: not root.is_bound and step()
    world.run(18 * SECOND)
    assert all(world.node(name).method.is_bound for name in NAMES)
    root.step = lambda: world.node("n1").stage[0] > 1 and step()
    world.run(4 * SECOND)
    assert {event["node"] for event in world.logged("void", epoch=1)} == set(NAMES)
    assert {event["epoch"] for event in world.logged("result")} == {0, 2}


def test_the_table_has_a_move_for_each_state_and_news():
    assert len(transitions.MOVES) == transitions.STATES * (transitions.TIME_UP + 1)
    rows = range(0, len(transitions.MOVES), transitions.STATES)
    assert not any(transitions.MOVES[row + transitions.CLOSED] for row in rows)
    retries = [
        row // transitions.STATES
        for row in rows
        for state in (transitions.BOUND, transitions.STRANDED)
        if transitions.MOVES[row + state] in (transitions.RETRY, transitions.PRUNE)
    ]
    assert set(retries) == {transitions.RELEASED}


def test_a_reading_that_overflows_is_dropped_and_a_call_is_told_so(monkeypatch):
    def overflow(self, state):
        raise Overflow("state out of range")

    monkeypatch.setattr(Attempt, "_checked", overflow)
    world, calls = Watched(ring((1, 2, 6)), revise=False), Calls()
    calls.offer([0], None)
    world.boot("n1", calls)
    world.boot("n2")
    world.boot("n3")
    assert set(world.settle(1).values()) == {None}
    assert "left the range" in calls.refusal
    assert len(world.logged("overflow", node="n1")) == 1
