"""Loss, lag and restless neighbours. All times here are the simulator's."""

import itertools

import pytest

from hushmean.link.session import Session
from hushmean.link.timing import Backoff
from hushmean.stages.roster import Roster
from hushmean_host.graph.network import ring
from hushmean_host.sim.run import converge
from hushmean_host.sim.world import LATENCY, SECOND
from support import BOTH_METHODS_AND_DIALECTS, Watched, complete, started

USUAL = {"join_timeout": 60, "leave_timeout": 120, "key_bits": 256, "encrypt": "first-round"}


def seconds_on_weak_links():
    network = ring(range(6))
    network.delivery = dict.fromkeys(map(frozenset, network.edges), 0.4)
    run = converge(Watched(network, revise=False, **USUAL))
    assert set(run.results.values()) == {"2.500"}
    return run.finished_at / SECOND


def test_loss_is_met_with_quick_retries(monkeypatch):
    quick = seconds_on_weak_links()
    monkeypatch.setattr(Session, "_judge_loss", lambda self, advance: None)
    assert 3 * quick < seconds_on_weak_links()


def test_a_board_that_computes_for_seconds_is_not_flooded():
    world = Watched(ring((1, 2, 6)), **USUAL | {"leave_timeout": 300, "encrypt": "every-round"})
    world.devices["n1"].step_time = SECOND // 2  # many times the retry of 0.2 s in each round
    assert set(converge(world).results.values()) == {"3.000"}
    later = [e for e in world.logged("interaction", peer="n1") if e["round"] >= 3]
    # With no back-off, each would be sent again about ten times.
    assert sum(event["retries"] for event in later) <= len(later) // 2


def results_in_ten_minutes(delivery, **settings):
    network = complete(1, 2, 3, 4, 5)
    network.delivery[frozenset(("n1", "n2"))] = delivery
    world = started(network, period="60", **USUAL | settings)
    world.run(600 * SECOND)
    return min(len({e["epoch"] for e in world.logged("result", node=n)}) for n in network.values)


@pytest.mark.parametrize(
    "settings",
    [{}, {"method": "exact"}, {"dialect": 3}, {"method": "exact", "dialect": 3}],
    ids=str,
)
@pytest.mark.parametrize("delivery", [0.04, pytest.param(0.1, marks=pytest.mark.slow)])
def test_a_lagging_link_is_left_out(delivery, settings):
    assert results_in_ten_minutes(delivery, **settings) >= 9


def test_it_would_hold_the_fleet_up_otherwise(monkeypatch):
    monkeypatch.setattr(Roster, "bench_laggard", lambda self, needed: False)
    assert results_in_ten_minutes(0.04) <= 6


@pytest.mark.parametrize("dialect", [2, 3])
def test_a_lagging_link_stays_in_if_either_end_needs_it_for_its_guard(dialect):
    network = complete(1, 2, 3, 4)
    network.values["n5"] = "5"
    network.edges += [("n1", "n5"), ("n2", "n5")]
    network.delivery[frozenset(("n1", "n5"))] = 0.12
    world = started(network, period="60", revise=False, dialect=dialect, **USUAL)
    assert world.run(900 * SECOND, lambda: bool(world.logged("result", partial=False)))
    assert world.logged("left-out") == []


def finishes_under_regular_loss(seed):
    world = Watched(ring((10, 20, 30, 40)), seed, **USUAL)
    losses = {name: itertools.cycle((False, False, True)) for name in world.devices}
    world.medium = lambda a, b, data: [] if next(losses[a]) else [(b, data, LATENCY)]
    world.boot_all()
    return world.run(60 * SECOND, lambda: all(world.results().values()))


@pytest.mark.parametrize("seed", range(4))
def test_losing_exactly_every_third_datagram_stalls_nothing(seed):
    assert finishes_under_regular_loss(seed)


def test_retries_are_irregular_in_time_and_in_order():
    sent, timer = [], Backoff(1000, 64_000, 7)
    session = Session(bytes(80), True, b"", sent.append, timer)
    for size in (1, 2, 3):
        session.send(bytes(size), 0)
    times, firsts = [0], set()
    for _ in range(20):
        times.append(timer.due)
        sent.clear()
        session.tend(timer.due)
        firsts.add(len(sent[0]))
    gaps = {b - a for a, b in itertools.pairwise(times)}
    assert (len(firsts), len(gaps) > 8, min(gaps) >= 750, max(gaps) <= 1250) == (
        3,
        True,
        True,
        True,
    )


@BOTH_METHODS_AND_DIALECTS
@pytest.mark.parametrize("restless", ["n1", "n2", "n3", "n4"])
def test_a_node_that_keeps_rebooting_does_not_keep_the_rest_from_a_result(method, restless):
    world = started(complete(1, 1, 1, 1), mode="max", **method)
    for _ in range(400):
        if world.run(30_000, lambda: sum(map(bool, world.results().values())) >= 3):
            break
        world.boot(restless)
    assert {str(r) for name, r in world.results().items() if name != restless} == {
        "1.000 (partial)"
    }
    assert {event["peer"] for event in world.logged("left-out")} == {restless}


def test_a_node_does_not_blame_its_neighbours_for_its_own_absence():
    world = started(ring((1, 2, 6)), method="exact", revise=False)
    world.settle(1)
    world.devices["n1"].asleep = True
    world.run(60 * SECOND)
    world.devices["n1"].asleep = False
    world.deliver("n1", None)
    assert world.logged("session-down", node="n1") == []
    assert len(world.logged("session-down", peer="n1")) == 2


@pytest.mark.parametrize(
    ("rests", "silence", "kept"), [(True, 90, True), (False, 90, False), (True, 200, False)]
)
def test_a_board_that_computes_between_calls_is_waited_for_but_not_for_ever(rests, silence, kept):
    world = started(ring((1, 2, 6)), method="exact", revise=False, compute_timeout=100)
    world.node("n1").stages.rests = rests
    world.settle(1)
    world.devices["n1"].asleep = True
    world.run(silence * SECOND)
    assert (world.logged("session-down") == []) == kept


def test_the_guard_takes_from_the_bench_only_whom_it_must():
    world = started(complete(1, 2, 3, 4), method="exact")
    world.settle(1)
    roster, (n2, n3, n4) = world.node("n1").stages.roster, world.node("n1").peers
    roster.strike(n2, 5)
    roster.strike(n3, 3)
    assert roster.choose([n2, n3, n4]) == [n4, n3]


@pytest.mark.parametrize(
    ("lossy", "round_trip", "wait"), [(True, 100, 500), (True, 3000, 1000), (False, 0, 1000)]
)
def test_only_a_quick_neighbour_on_a_lossy_link_gets_its_repeats_sooner(lossy, round_trip, wait):
    timer = Backoff(1000, 64_000)
    timer.expect(10, lossy)
    for _ in range(30):
        timer.answered(round_trip)
    timer.start(0)
    timer.expire(timer.due)
    assert timer.interval == wait
    timer.answered(None)
    assert timer.interval == 1000
