"""With a deadline, programs that have come to ask different steps. Times are the simulator's."""

import itertools
from functools import partial

import pytest

from hushmean_host.graph.network import Network
from hushmean_host.sim.world import SECOND
from hushmean_node import NoResult
from programs import Programs

WEST, EAST = {"w1": 1, "w2": 2, "w3": 3}, {"e1": 4, "e2": 5, "e3": 6}
ALL = WEST | EAST
NORTH = {"n1": 10, "n2": 11, "n3": 12}
TRIANGLES = [*itertools.combinations(WEST, 2), *itertools.combinations(EAST, 2)]
HALVES = Network({name: str(value) for name, value in ALL.items()}, [*TRIANGLES, ("w1", "e1")])


def healed(ahead):
    """The halves were apart, and the east has had that step's result. The west asks step 1 next."""
    fleet, is_cut = Programs(HALVES, method="exact", dialect=3, deadline=2), [True]
    fleet.interfere(lambda sender, recipient, _: is_cut and sender[0] != recipient[0])
    assert fleet.ask(WEST, 0) == {"2.000 (partial)"}
    assert fleet.ask(EAST, ahead) == {"5.000 (partial)"}
    is_cut.clear()
    return fleet


def next_steps(ahead):
    return dict.fromkeys(WEST, 1) | dict.fromkeys(EAST, ahead + 1)


def carry_on(fleet, steps, lasting, next_step, seconds=20):
    """What each program's calls come to, from its step. After a result it computes for 0.5 s."""
    world, said = fleet.world, {name: [] for name in steps}

    def call(name):
        desk = fleet.desks[name]
        try:
            said[name].append(str((yield from desk.agree((ALL | NORTH)[name], steps[name], 10))))
            steps[name] += 1
            pause = SECOND // 2
        except NoResult as refusal:
            said[name].append("NoResult")
            steps[name], pause = next_step(steps[name], refusal), SECOND // 100
        if not lasting:
            yield from desk.close()
        world.at(world.now + pause, partial(begin, name, not lasting))

    def begin(name, anew):
        if anew:
            fleet.reconnect(name)
        fleet.call(name, call(name))

    for name in steps:
        begin(name, False)
    world.run(seconds * SECOND)
    return said


@pytest.mark.parametrize("lasting", [True, False])
@pytest.mark.parametrize("ahead", [1, 2, 300])
def test_two_parts_that_each_went_on_come_together_again(lasting, ahead):
    said = carry_on(healed(ahead), next_steps(ahead), lasting, lambda _, refusal: refusal.step)
    assert {outcome for name in ALL for outcome in said[name][-3:]} == {"3.500"}


@pytest.mark.parametrize("lasting", [True, False])
def test_programs_that_keep_their_count_lose_one_step_to_a_part_that_is_far_ahead(lasting):
    said = carry_on(healed(10**9), next_steps(10**9), lasting, lambda step, _: step + 1)
    assert said["w1"].count("NoResult") == 1
    assert {said[name][-1] for name in WEST} == {"2.000 (partial)"}


@pytest.mark.parametrize("lasting", [True, False])
def test_having_ignored_a_far_part_does_not_keep_a_program_from_a_near_one(lasting):
    """Three triangles. The west keeps its count beside a wild east, and then the north returns."""
    edges = [*HALVES.edges, *itertools.combinations(NORTH, 2), ("w1", "n1")]
    network = Network({name: str(value) for name, value in (ALL | NORTH).items()}, edges)
    fleet, apart = Programs(network, method="exact", dialect=3, deadline=2), {"e", "n"}
    fleet.interfere(lambda a, b, _: a[0] != b[0] and not apart.isdisjoint(a[0] + b[0]))
    assert fleet.ask(WEST, 0) == {"2.000 (partial)"}
    assert fleet.ask(EAST, 10**9) == {"5.000 (partial)"}
    assert fleet.ask(NORTH, 50) == {"11.000 (partial)"}

    def next_step(step, refusal):
        return refusal.step if refusal.step < 10**9 else step + 1

    apart.remove("e")
    fleet.world.at(fleet.world.now + 10 * SECOND, apart.clear)
    steps = next_steps(10**9) | dict.fromkeys(NORTH, 51)
    said = carry_on(fleet, steps, lasting, next_step, 40)
    assert {said[name][-1] for name in WEST | NORTH} == {"6.500 (partial)"}
