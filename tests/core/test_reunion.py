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


def carry_on(fleet, ahead, lasting, next_step):
    """What each program's calls come to in 20 s. After a result it computes for 0.5 s."""
    world, said = fleet.world, {name: [] for name in ALL}
    steps = dict.fromkeys(WEST, 1) | dict.fromkeys(EAST, ahead + 1)

    def call(name):
        desk = fleet.desks[name]
        try:
            said[name].append(str((yield from desk.agree(ALL[name], steps[name], 10))))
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

    for name in ALL:
        begin(name, False)
    world.run(20 * SECOND)
    return said


@pytest.mark.parametrize("lasting", [True, False])
@pytest.mark.parametrize("ahead", [1, 2, 300])
def test_two_parts_that_each_went_on_come_together_again(lasting, ahead):
    said = carry_on(healed(ahead), ahead, lasting, lambda _, refusal: refusal.step)
    assert {outcome for name in ALL for outcome in said[name][-3:]} == {"3.500"}


@pytest.mark.parametrize("lasting", [True, False])
def test_programs_that_keep_their_count_lose_one_step_to_a_part_that_is_far_ahead(lasting):
    said = carry_on(healed(10**9), 10**9, lasting, lambda step, _: step + 1)
    assert said["w1"].count("NoResult") == 1
    assert {said[name][-1] for name in WEST} == {"2.000 (partial)"}
