"""Attempt 0: a step on the last one's tree, in two messages. Times are the simulator's."""

import random

import networkx as nx
import pytest

from hushmean.epochs.encore import Encore
from hushmean.epochs.machine import Epochs
from hushmean.exact.cuts import CutFinder
from hushmean.link import wire
from hushmean_host.graph.network import Network, ring
from hushmean_host.sim.schedule import random_network
from hushmean_host.sim.world import SECOND
from programs import Programs, tapped
from support import complete, make_lie

EXACT = {"method": "exact", "dialect": 3, "mode": "sum", "range": ["0", "1000"]}
SIX = {f"n{number}": 1 for number in range(1, 7)}


def six(**settings):
    fleet = Programs(ring([0] * 6), **EXACT | settings)
    assert fleet.ask(SIX, 0) == {"6.000"}
    return fleet


@pytest.mark.parametrize(
    ("settings", "steps", "roll_calls"),
    [({}, (1, 2, 3), 0), ({}, (None,) * 3, 0), ({}, (2, 3, 5), 2), ({"deadline": 2}, (1, 2, 3), 3)],
)
def test_only_a_step_that_follows_the_last_needs_no_roll_call(settings, steps, roll_calls):
    fleet = six(**settings)
    rolls, stages = tapped(fleet, wire.ROLL), tapped(fleet, wire.STAGE)
    for value, step in enumerate(steps):
        assert fleet.ask(dict.fromkeys(SIX, value), step) == {f"{6 * value}.000"}
    assert (len(rolls), bool(stages)) == (5 * roll_calls, bool(roll_calls))


@pytest.mark.parametrize("kind", [wire.UP, wire.SEED])
def test_its_shares_have_their_checksum_and_veil(kind):
    fleet = six()
    for pair in [*fleet.world.graph.edges, *map(reversed, fleet.world.graph.edges)]:
        make_lie(fleet.world, *pair, kind, lambda m: m[:-1] + bytes([m[-1] ^ 1]))
    assert fleet.ask(SIX, 1) == {"NoResult"}
    assert {str(e)[:25] for e in fleet.outcomes.values()} == {"the shares did not add up"}


@pytest.mark.parametrize("victim", SIX)
def test_a_node_that_dies_before_it_calls_spends_no_reading(victim):
    fleet = Programs(complete(*range(6)), **EXACT)
    fleet.ask(SIX, 0)
    fleet.kill(victim)
    assert fleet.ask({name: 1 for name in SIX if name != victim}, 1) == {"5.000 (partial)"}


def spent_by_calling_early():
    spent = set()
    for early in SIX:
        fleet = six()
        assert fleet.ask({early: 900}, 1, 0.3) == {"NoResult"}
        spent.add(fleet.outcomes[early].spent)
        assert fleet.ask(SIX, fleet.outcomes[early].step) == {"6.000"}
    return spent


def test_neighbours_that_have_yet_to_call_release_a_call_that_has_ended(monkeypatch):
    assert spent_by_calling_early() == {False}
    monkeypatch.setattr(Encore, "announce", lambda e: not e._is_quiet() and Epochs.announce(e))
    assert spent_by_calling_early() == {False, True}


@pytest.mark.parametrize(("min_nodes", "result"), [(6, "NoResult"), (5, "5.000 (partial)")])
@pytest.mark.parametrize("abstainer", SIX)
def test_no_veil_is_lifted_once_too_few_have_a_reading(abstainer, min_nodes, result):
    fleet = six(min_nodes=min_nodes)
    seeds = tapped(fleet, wire.SEED)
    assert fleet.ask(SIX | {abstainer: None}, 1, 3) == {result}
    assert bool(seeds) == (min_nodes == 5)


def test_the_tree_is_kept_while_a_node_is_dead_and_no_longer():
    fleet, five = Programs(complete(*range(6)), **EXACT), dict(list(SIX.items())[:5])
    fleet.kill("n6")
    assert [fleet.ask(five, step) for step in range(3)] == [{"5.000 (partial)"}] * 3
    assert {event["epoch"] for event in fleet.world.logged("tree")} == {0}
    fleet.connect("n6")
    fleet.world.run(SECOND)
    assert fleet.ask(SIX, 3) == {"6.000"}


def test_the_tree_is_kept_exactly_where_no_node_cuts_the_graph():
    seen = set()
    for seed in range(30):
        network = random_network(random.Random(seed), 9, 4)
        fleet = Programs(network, seed, allow_exposed=True, **EXACT)
        for step in (0, 1):
            assert fleet.ask(dict.fromkeys(network.values, 1), step) == {f"{len(fleet.desks)}.000"}
        is_whole = nx.is_biconnected(network.graph())
        assert bool(fleet.world.logged("attempt", attempt=(0, 0))) == is_whole
        seen.add(is_whole)
    assert seen == {False, True}


def sums_sent_early_to_a_cut_node():
    """Two triangles share `hub`. The one other link between them delivers nothing."""
    edges = [("a", "b"), ("a", "hub"), ("b", "hub"), ("c", "d"), ("c", "hub"), ("d", "hub")]
    network, rest = Network(dict.fromkeys([*"abcd", "hub"], "1"), [*edges, ("a", "c")]), "abcd"
    network.delivery[frozenset("ac")] = 0
    fleet = Programs(network, **EXACT)
    assert fleet.ask(dict.fromkeys(network.values, 1), 0) == {"5.000"}
    sums = tapped(fleet, wire.UP)
    fleet.begin(dict.fromkeys(rest, 1), 1)
    fleet.world.run(5 * SECOND)
    return [sender for sender, recipient in sums if recipient == "hub"]


def test_no_sum_goes_to_a_cut_node_that_has_yet_to_call(monkeypatch):
    assert sums_sent_early_to_a_cut_node() == []
    monkeypatch.setattr(CutFinder, "has_cut", lambda self: False)
    assert sums_sent_early_to_a_cut_node()
