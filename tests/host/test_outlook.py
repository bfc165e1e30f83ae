"""What `check` and `init` expect of a fleet, against what the simulator then finds."""

import networkx as nx
import pytest

from hushmean.settings.schema import read_settings
from hushmean_host.graph.forecast import consensus_rounds
from hushmean_host.graph.network import ring
from hushmean_host.sim.lockstep import Lockstep
from support import RING, complete


@pytest.mark.parametrize(
    ("network", "chosen"),
    [
        (ring(range(6)), {}),
        (ring(range(6)), {"momentum": "0"}),
        (ring(range(20)), {"tolerance": "0.1"}),
        (complete(*range(5)), {}),
        (ring(range(4), (100, 1, 100, 1)), {"mode": "weighted"}),
        (ring(range(4), (3000, 1, 3000, 1)), {"mode": "weighted", "tolerance": "1"}),
        (ring(range(9)), {"mode": "max"}),
        (ring(range(5)), {"profile": "paper"}),
    ],
)
def test_the_expected_rounds_are_within_a_third_of_the_real_ones(network, chosen):
    given, graph = network.settings(key_bits=320, encrypt="first-round", **chosen), network.graph()
    run = Lockstep(network, given, 1)
    run.finish()
    weights = {name: float(network.weights.get(name, 1)) for name in graph}
    expected = consensus_rounds(graph, weights, read_settings(given), nx.eccentricity(graph, "n1"))
    assert expected == pytest.approx(run.rounds, rel=1 / 3)


def test_a_fleet_that_would_effectively_never_end_is_warned_of(hushmean, tmp_path):
    nodes = tmp_path / "nodes.csv"
    nodes.write_text("node,value,w\nn1,1,1000000\nn2,2,1\nn3,4,1000000\nn4,8,1\n")
    made = hushmean("init", tmp_path / "f", nodes, RING[1], "--weights", "w")
    assert "very slow" in made.err
    assert "rounds and" in made.out
    found = hushmean("check", tmp_path / "f", "--json").json
    assert found["expected_rounds"] > 100_000
    assert "uneven weights" in found["warnings"][0]
    assert 'method = "exact" would be much quicker' in found["advice"][0]

    hushmean("init", tmp_path / "e", nodes, RING[1], "--weights", "w", "--method", "exact")
    found = hushmean("check", tmp_path / "e", "--json").json
    assert (found["expected_rounds"], found["advice"]) == (1, [])
    assert not any("slow" in warning for warning in found["warnings"])


def test_check_says_how_much_churn_a_fleet_can_take(hushmean, tmp_path, save):
    nodes = save("nodes.csv", "node,value\n" + "".join(f"n{n},{n}\n" for n in range(16)))

    def check(name, neighbours, *flags):
        flags = ("--method", "exact", "--period", 60, "--neighbours", neighbours, *flags)
        hushmean("init", tmp_path / name, nodes, *flags)
        found = hushmean("check", tmp_path / name, "--json").json
        return found["churn"], any("with deadline = 5 " in line for line in found["advice"])

    waits, is_advised = check("waits", 4)
    assert (waits["mtbf"], is_advised) == (pytest.approx(16 * 60 * 19.5, rel=0.01), True)
    goes_on, is_advised = check("goes on", 4, "--deadline", 5)
    assert (goes_on["mtbf"] < 60, is_advised) == (True, False)
    assert 0.1 <= goes_on["down"] <= 0.2
    assert check("ring", 2, "--deadline", 5)[0]["down"] == 0  # one death pauses all of it
    assert check("strict", 4, "--min-nodes", 16)[0]["down"] == 0
    assert check("all", 4, "--min-nodes", "all") == (None, False)
    assert "if each is down at most" in hushmean("check", tmp_path / "goes on").out
