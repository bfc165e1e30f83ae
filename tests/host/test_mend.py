"""Relayed edges: choosing them, writing them down, and carrying them."""

import contextlib
import itertools
import socket
import subprocess
import sys
import tracemalloc
from dataclasses import replace

import networkx as nx
import pytest

from alone import alone
from hushmean.errors import InputError
from hushmean_host.fleet.load import load_fleet
from hushmean_host.graph import exposure
from hushmean_host.graph.mending import mend, relayed_paths
from reaching import BOTH_METHODS, METHODS, Ends, datagram_from, fleet_of, network_of, sheets_of
from support import Watched, dataset, edit


def survivors(network, dead):
    """The graph after a death, worked out from the fleet file's paths alone."""
    direct = nx.Graph([edge for edge in network.edges if frozenset(edge) not in network.relays])
    direct.remove_node(dead)
    direct.add_edges_from(path[::2] for path in relayed_paths(network) if dead not in path)
    return direct


def random_graph(seed):
    graph = nx.random_labeled_tree(3 + seed % 9, seed=seed)
    graph.add_edges_from(nx.gnm_random_graph(len(graph), seed % 4, seed).edges)
    return graph


def is_safe(network):
    parts = (
        graph.subgraph(part)
        for graph in (survivors(network, dead) for dead in network.values)
        for part in nx.connected_components(graph)
        if len(part) > 2
    )
    return nx.is_biconnected(network.graph()) and all(
        min(dict(p.degree).values()) > 1 for p in parts
    )


def test_any_graph_is_mended_through_neighbours_and_no_edge_is_spare():
    for seed in range(40):
        before = network_of(random_graph(seed))
        after = mend(before)
        assert is_safe(after)
        assert after.edges[: len(before.edges)] == before.edges
        assert all(
            before.graph().has_edge(via, end) for e, via in after.relays.items() for end in e
        )
        assert mend(after) == after
        for edge in after.edges[len(before.edges) :]:
            relays = {pair: via for pair, via in after.relays.items() if pair != set(edge)}
            fewer = replace(after, edges=[e for e in after.edges if e != edge], relays=relays)
            assert not is_safe(fewer), (seed, edge)


@pytest.mark.parametrize(
    ("graph", "added"),
    [
        (nx.path_graph(3), 1),
        (nx.path_graph(7), 5),
        (nx.star_graph(64), 64),
        (nx.cycle_graph(3), 0),
        (nx.cycle_graph(4), 2),
        (nx.cycle_graph(6), 6),
        (nx.petersen_graph(), 0),
    ],
)
def test_the_fewest_edges_for_plain_shapes(graph, added):
    assert len(mend(network_of(graph)).relays) == added


def test_what_cannot_be_mended_is_refused():
    with pytest.raises(InputError, match="needs three nodes"):
        mend(network_of(nx.path_graph(2)))
    hubs = nx.disjoint_union(nx.star_graph(63), nx.star_graph(63))
    hubs.add_edge(0, 64)
    with pytest.raises(InputError, match="n65 has 64 neighbours already"):
        mend(network_of(hubs))


def test_deaths_that_expose_agree_with_brute_force():
    for seed in range(40):
        plain = network_of(random_graph(seed))
        for network in (plain, mend(plain)):
            forwarders, graph = {}, network.graph()
            for a, via, b in relayed_paths(network):
                forwarders.setdefault(frozenset((a, b)), []).append(via)
            found = exposure.left_with_one(graph, forwarders)
            for dead in graph:
                left = survivors(network, dead).degree
                assert set(found.get(dead, ())) == {n for n, d in left if d == 1 < graph.degree[n]}


def test_check_names_the_deaths_that_expose(hushmean, tmp_path):
    hushmean("init", tmp_path / "f", *dataset("ieee14"), "--allow-exposed")
    found = hushmean("check", tmp_path / "f", "--json").json
    assert (found["exposed_by_death"]["4"], found["paused_by_death"]) == (["3"], {})
    text = hushmean("check", tmp_path / "f").out
    assert "without node 4, a single neighbour learns the value of 3\n" in text
    assert "--mend" in text
    hushmean("init", tmp_path / "m", *dataset("ieee14"), "--allow-exposed", "--mend")
    assert hushmean("check", tmp_path / "m", "--json").json["exposed_by_death"] == {}


def test_a_real_grid_is_mended(hushmean, tmp_path):
    assert hushmean("init", tmp_path / "f", *dataset("ieee118")).refused("use --mend")
    hushmean("init", tmp_path / "f", *dataset("ieee118"), "--mend")
    found = hushmean("check", tmp_path / "f", "--json").json
    assert (found["exposed"], found["cut_nodes"], found["suggested_relayed"]) == ([], {}, [])
    assert len(found["single_points_of_failure"]) == 9


def test_check_tells_a_point_of_failure_from_exposure(hushmean, tmp_path):
    hushmean("init", tmp_path / "f", *sheets_of(tmp_path, network_of(nx.star_graph(3))), "--mend")
    found = hushmean("check", tmp_path / "f", "--json").json
    assert (found["edges"], found["exposed"], found["cut_nodes"]) == (6, [], {})
    assert found["single_points_of_failure"] == {"n1": [["n2"], ["n3"], ["n4"]]}
    assert [edge["via"] for edge in found["relayed"]] == [["n1"]] * 3
    text = hushmean("check", tmp_path / "f").out
    assert "n2-n3 through n1" in text
    assert "without node n1, the rest cannot reach" in text
    assert "no node alone learns" in text


def test_the_lines_that_check_offers_mend_a_fleet_whose_keys_exist(hushmean, tmp_path):
    fleet = fleet_of(tmp_path / "f", network_of(nx.path_graph(4)), allow_exposed=True)
    lines = hushmean("check", fleet.directory).out.partition("under [graph]:")[2]
    edit(fleet.directory / "fleet.toml", "[graph]", f"[graph]\nrelayed = [{lines}]")
    found = hushmean("check", fleet.directory, "--json").json
    assert (len(found["relayed"]), found["exposed"], found["cut_nodes"]) == (2, [], {})


@pytest.mark.parametrize(
    ("new", "message"),
    [
        ('["n1", "n4", "n3"]', "n4 cannot forward: it has no direct edge to node n1"),
        ('["n1", "n3", "n4"]', "n3 cannot forward"),
        ('["n1", "n3", "n2"]', "have a direct edge already"),
        ('["n1", "n2", "n9"]', "unknown node 'n9'"),
        ('["n1", "n3"]', "must be three names"),
        ('["n1", "n2", "n1"]', "itself"),
    ],
)
def test_a_mistaken_relayed_edge_is_named(hushmean, tmp_path, new, message):
    fleet = fleet_of(tmp_path / "f", network_of(nx.path_graph(4)))
    edit(fleet.directory / "fleet.toml", "[graph]", f"[graph]\nrelayed = [{new}]")
    assert hushmean("check", fleet.directory).refused("fleet.toml, line ", message)


def held_after_forwarding(directory):
    fleet = load_fleet(directory)
    leaves = [name for name in fleet.members if name != "n1"]
    with contextlib.ExitStack() as stack:
        ends = {name: stack.enter_context(Ends(fleet, name)) for name in fleet.members}
        sender = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        hub = ends["n1"]

        def offer(a, b, body):
            envelope = b"\xf1" + fleet.members[b].id + datagram_from(fleet, a, body)
            sender.sendto(envelope, fleet.members["n1"].address)
            return hub.receive(60_000)

        for a, b in itertools.product(leaves, leaves):
            listed = frozenset((a, b)) in fleet.relays
            assert bool(offer(a, b, b"x")) != listed  # else it goes to the core, to be counted
            assert ends[b].receive(60_000 * listed) == [datagram_from(fleet, a, b"x")] * listed
        a, b = next(iter(fleet.relays))
        longest = datagram_from(fleet, a, bytes(1273))
        before = hub.forwarded_at
        ends[a].send(b, longest)
        assert (hub.receive(60_000), ends[b].receive(60_000)) == ([], [longest])
        assert hub.forwarded_at > before

        tracemalloc.start()
        for number in range(500):  # and nobody takes them
            offer(a, b, number.to_bytes(1000))
        return tracemalloc.get_traced_memory()[0]


def test_a_forwarder_carries_only_listed_edges_and_keeps_nothing(tmp_path):
    fleet = fleet_of(tmp_path / "f", mend(network_of(nx.star_graph(5))))
    assert alone(held_after_forwarding, fleet.directory) < 20_000


def test_the_second_forwarder_takes_over(tmp_path):
    fleet = fleet_of(tmp_path / "f", mend(network_of(nx.cycle_graph(4))))
    assert sorted(fleet.forwarders[frozenset(("n1", "n3"))]) == ["n2", "n4"]
    with Ends(fleet, "n1") as near, Ends(fleet, "n3") as far:
        for name in ("n2", "n4", "n2"):
            with Ends(fleet, name) as forwarder:
                forwarder.send("n1", datagram_from(fleet, name))
                assert near.receive(60_000)
                near.send("n3", datagram_from(fleet, "n1"))
                forwarder.receive(60_000)
                assert far.receive(60_000) == [datagram_from(fleet, "n1")]


STEPS = """
import sys
from hushmean_node import agree, connect
home, value = sys.argv[1], int(sys.argv[2])
with connect(home) as fleet:
    print(*[fleet.agree(value * step, step=step, timeout=200) for step in (1, 2)])
print(agree(value * 3, home, step=3, timeout=200))
"""


@BOTH_METHODS
def test_programs_on_a_path_ask_again_and_again(tmp_path, method):
    network = mend(network_of(nx.path_graph(4)))
    fleet = fleet_of(tmp_path / "f", network, method, range=["0", "200"])
    with contextlib.ExitStack() as stack:
        programs = []
        for name, value in network.values.items():
            command = [sys.executable, "-c", STEPS, fleet.members[name].directory, value]
            programs.append(stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE)))
            stack.callback(programs[-1].kill)
        said = [program.communicate(timeout=240)[0].split() for program in programs]
    assert said == [[b"25.000", b"50.000", b"75.000"]] * 4


@pytest.mark.parametrize("method", METHODS)
def test_a_simulated_six_ring_outlives_any_one_death_only_when_mended(method):
    def results_without(dead, network):
        world = Watched(network, **METHODS[method], tolerance="1")
        for name in network.values.keys() - {dead}:
            world.boot(name)
        return set(world.settle(20).values())

    plain = network_of(nx.cycle_graph(6))
    for dead in plain.values:
        mean = plain.answer("average", plain.values.keys() - {dead})
        assert results_without(dead, mend(plain)) == {f"{mean} (partial)"}
    assert results_without("n1", plain) == {None}


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_a_six_ring_of_processes_outlives_any_one_death(tmp_path, open_rig, method):
    network = mend(network_of(nx.cycle_graph(6)))
    rig = open_rig(fleet_of(tmp_path / "f", network, method, period=1, leave_timeout=3).directory)
    rig.start()

    def await_mean(names):
        mean = f"{float(network.answer('average', names)):.3f}"
        for name in names:
            rig.nodes[name].expect("result", timeout=300, result=mean)

    for dead, node in rig.nodes.items():
        await_mean(list(rig.nodes))
        node.stop()
        await_mean([name for name in rig.nodes if name != dead])
        node.start()
