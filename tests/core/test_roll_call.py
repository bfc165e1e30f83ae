"""In dialect 3 a wave does not wait for its receiver to choose. Times are the simulator's."""

import itertools

import pytest

from hushmean.exact.rollcall import RollCall
from hushmean.link import wire
from hushmean.neighbours.notices import NOWHERE
from hushmean_host.graph.network import Network
from hushmean_host.sim.world import SECOND
from programs import Programs, tapped
from support import BOTH_METHODS, complete, make_lie

EXACT = {"method": "exact", "dialect": 3, "deadline": 2}
FOUR = {"n1": 1, "n2": 2, "n3": 3, "n4": 4}


@BOTH_METHODS
def test_only_consensus_announces_its_edges(method):
    fleet = Programs(complete(0, 0, 0, 9), **method | {"deadline": 2})
    fleet.ask(FOUR, 0)
    stages = tapped(fleet, wire.STAGE)
    assert fleet.ask(FOUR, 1) == {"2.500"}
    each_way = 1 if method["method"] == "exact" else 2
    assert sorted(stages) == sorted([*itertools.permutations(FOUR, 2)] * each_way)


def step_while_two_wait(waiting):
    """For a fifth node, which the other two do not know. Those begin their roll call at once."""
    edges = [*itertools.combinations(FOUR, 2), *(("n5", name) for name in waiting)]
    fleet = Programs(Network(dict.fromkeys([*FOUR, "n5"], "9") | {"n1": "0"}, edges), **EXACT)
    fleet.kill("n5")
    return fleet.ask(FOUR, 0, 2.2)


def test_a_wave_is_kept_until_its_receiver_has_chosen(monkeypatch):
    pairs = list(itertools.combinations(FOUR, 2))
    assert [step_while_two_wait(pair) for pair in pairs] == [{"2.500 (partial)"}] * 6
    init = RollCall.__init__

    def forgetting(call, context, partners, has_reading):
        for peer in partners:
            peer.said.wave = (NOWHERE, b"")
        init(call, context, partners, has_reading)

    monkeypatch.setattr(RollCall, "__init__", forgetting)
    assert {"NoResult"} in [step_while_two_wait(pair) for pair in pairs]


@pytest.mark.parametrize("change", [lambda wave: wave[:-1], lambda wave: wave + b"\0"])
def test_a_malformed_wave_is_blamed_on_its_sender(change):
    fleet = Programs(complete(0, 0, 0, 9), **EXACT)
    fleet.ask(FOUR, 0)
    for victim in ("n1", "n2", "n3"):
        make_lie(fleet.world, "n4", victim, wire.WAVE, change)
    fleet.begin(FOUR, 1)
    fleet.world.run(SECOND)
    assert {e["peer"] for e in fleet.world.logged("session-down")} == {"n4"}
    assert fleet.world.logged("session-down", reason="malformed-message")
