"""A group counts whole or not at all. Node k's reading is 2^k, so a sum shows who is in it."""

import itertools

import networkx as nx
import pytest

from hushmean.epochs.machine import Epochs
from hushmean.link import wire
from hushmean_host.graph.groups import grouped, is_sound, linked_in_groups
from hushmean_host.graph.network import Network
from hushmean_host.graph.regular import is_k_connected, well_connected
from hushmean_host.messages.errors import InputError
from hushmean_host.sim.world import SECOND
from programs import Programs
from support import make_lie

NAMES = [f"n{k}" for k in range(12)]
READINGS = {name: 2**k for k, name in enumerate(NAMES)}
GROUPS = {"method": "exact", "dialect": 3, "mode": "sum", "groups": 6, "range": ["0", "4096"]}
SECOND_HALF = {"4032.000 (partial)"}


def halves(**settings):
    """Two rings of six, so that word of an absence has three hops to go."""
    network = Network(dict.fromkeys(NAMES, "1"), well_connected(NAMES, 4))
    return Programs(linked_in_groups(network, 6, 4), **GROUPS | settings)


def cut(fleet, a, b):
    carry = fleet.world.medium
    fleet.world.medium = lambda *datagram: [] if {a, b} == {*datagram[:2]} else carry(*datagram)


MISHAPS = {
    "dies": lambda fleet, readings: (fleet.kill("n2"), readings.pop("n2")),
    "abstains": lambda fleet, readings: readings.update(n2=None),
    "loses an edge": lambda fleet, readings: cut(fleet, "n2", "n3"),
}


@pytest.mark.parametrize("deadline", [None, 2])
@pytest.mark.parametrize("mishap", MISHAPS)
def test_a_group_that_lacks_anything_gives_nothing_and_still_gets_the_result(mishap, deadline):
    fleet, readings = halves(deadline=deadline), dict(READINGS)
    assert fleet.ask(readings, 0) == {"4095.000"}
    MISHAPS[mishap](fleet, readings)
    assert [fleet.ask(readings, step) for step in (1, 2)] == [SECOND_HALF] * 2
    assert {outcome.count for name, outcome in fleet.outcomes.items() if name != "n2"} == {6}
    withheld = {event["node"] for event in fleet.world.logged("withheld", reason="group")}
    assert withheld | {"n2"} == set(NAMES[:6])


def test_without_the_word_being_passed_on_a_part_of_it_would(monkeypatch):
    monkeypatch.setattr(Epochs, "_is_pruned", lambda self: False)
    fleet = halves(deadline=2)
    assert fleet.ask({**READINGS, "n2": None}, 0) != SECOND_HALF


@pytest.mark.parametrize("deadline", [None, 2])
def test_it_counts_again_once_it_is_whole(deadline):
    fleet = halves(deadline=deadline)
    assert fleet.ask({**READINGS, "n2": None}, 0) == SECOND_HALF
    assert [fleet.ask(READINGS, step) for step in (1, 2)] == [{"4095.000"}] * 2


def test_a_death_at_any_moment_leaves_the_group_whole_or_out():
    totals = set()
    for moment in range(0, 30_000, 2500):
        fleet = halves(deadline=1)
        fleet.world.run(SECOND // 10)
        fleet.begin(READINGS, 0)
        fleet.world.run(moment)
        fleet.kill("n2")
        totals |= fleet.finish() - {"NoResult"}
    assert totals == {"4095.000", *SECOND_HALF}


def test_no_sum_is_sent_before_the_word_has_crossed_the_group():
    fleet, sums = halves(deadline=2), []
    for pair in itertools.permutations(NAMES, 2):
        if fleet.world.graph.has_edge(*pair):
            make_lie(fleet.world, *pair, wire.UP, lambda message: sums.append(message) or message)
    assert fleet.ask({**READINGS, "n2": None}, 0) == SECOND_HALF
    assert len(sums) == len(NAMES) - 1


def network_of(graph):
    graph = nx.relabel_nodes(graph, str)
    return Network(dict.fromkeys(graph, "1"), list(graph.edges))


def sizes(network, least):
    assert sorted(name for group in network.groups for name in group) == sorted(network.values)
    assert all(len(group) >= least and is_sound(network.graph(), group) for group in network.groups)
    return sorted(map(len, network.groups))


@pytest.mark.parametrize(
    ("graph", "least", "expected"),
    [
        (nx.star_graph(8), 3, [3, 3, 3]),
        (nx.path_graph(11), 3, [3, 4, 4]),
        (nx.cycle_graph(10), 5, [5, 5]),
        (nx.grid_2d_graph(4, 4), 4, [4] * 4),
        (nx.path_graph(3), 3, [3]),
        (nx.path_graph(4), 2, [2, 2]),
        # Each leg's end can be linked only to the middle, which must so be in every group.
        (nx.Graph([(0, 1), (1, 2), (0, 3), (3, 4), (0, 5), (5, 6)]), 3, [7]),
    ],
)
def test_groups_are_as_small_as_they_can_be(graph, least, expected):
    assert sizes(grouped(network_of(graph), least, True), least) == expected


@pytest.mark.parametrize("seed", range(12))
def test_any_tree_can_be_parted_with_no_needless_edge(seed):
    tree, least = network_of(nx.random_labeled_tree(5 + 3 * seed, seed=seed)), 3 + seed % 3
    network = grouped(tree, least, True)
    sizes(network, least)
    for edge, via in network.relays.items():
        assert edge <= set(tree.graph()[via])
        without = nx.restricted_view(network.graph(), [], [tuple(edge)])
        assert not all(is_sound(without, group) for group in network.groups)
    assert grouped(tree, least, True) == network


def test_without_relayed_edges_groups_need_cycles():
    assert sizes(grouped(network_of(nx.grid_2d_graph(2, 4)), 4, False), 4) == [4, 4]
    with pytest.raises(InputError, match="add --mend"):
        grouped(network_of(nx.star_graph(5)), 3, False)


@pytest.mark.parametrize(
    ("count", "least", "degree"), [(55, 5, 4), (23, 3, 6), (7, 4, 4), (8, 2, 4)]
)
def test_nodes_that_all_reach_each_other_need_no_more_neighbours_for_it(count, least, degree):
    names = [f"n{k}" for k in range(count)]
    plain = Network(dict.fromkeys(names, "1"), well_connected(names, degree))
    network = linked_in_groups(plain, least, degree)
    assert len(sizes(network, least)) == count // least
    assert is_k_connected(network.graph(), degree)
    assert len(network.edges) <= 1.1 * len(plain.edges)
