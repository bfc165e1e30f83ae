"""What `check` says of a broker's month, against the simulator."""

import networkx as nx
import pytest

from hushmean_host.fleet.broker import parse_url
from hushmean_host.graph.network import Network
from hushmean_host.sim.world import SECOND, World
from reaching import extended, fleet_of, network_of

RING, BROKER = network_of(nx.cycle_graph(6)), parse_url("mqtt://127.0.0.1")
PERIOD = 600


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ("exact", {"leave_timeout": "1200"}),
        ("exact", {"deadline": "5"}),
        ("exact", {"deadline": "5", "mode": "max"}),
        ("exact", {"deadline": "5", "mode": "median"}),
        ("exact", {"deadline": "5", "mode": "histogram", "bins": 1000}),
        ("exact", {"deadline": "5", "mode": "median", "length": 300}),
        ("exact", {"deadline": "5", "mode": "variance", "length": 100, "epsilon": "1"}),
        ("exact", {"deadline": "5", "mode": "max", "length": 4000, "stream": True}),
        ("exact", {"deadline": "5", "mode": "variance", "length": 4000, "stream": True}),
        ("consensus", {"deadline": "5"}),
    ],
)
def test_a_months_messages_and_bytes(hushmean, tmp_path, method, settings):
    values = {name: " ".join([v] * settings.get("length", 1)) for name, v in RING.values.items()}
    ring = Network(values, RING.edges)
    fleet = fleet_of(tmp_path / "f", ring, method, broker=BROKER, period=str(PERIOD), **settings)
    month = hushmean("check", fleet.directory, "--json").json["month"]
    world = World(ring, fleet.settings.given, 1)
    world.boot_all()
    world.run(3 * PERIOD * SECOND // 2)
    before = world.datagrams, world.bytes
    world.run(PERIOD * SECOND)
    messages = world.datagrams - before[0] + 6  # with each node's probe
    size = 2 * (world.bytes - before[1] + messages * len("HHLLhushmean/FLEET_ID/NODES_ID"))
    periods = 30 * 86400 / PERIOD
    assert month["messages"] == pytest.approx(messages * periods, rel=1 / 3)
    assert month["bytes"] == pytest.approx(size * periods, rel=1 / 3)


def test_a_rate_that_is_too_low_is_warned_of(hushmean, tmp_path):
    fleet = fleet_of(tmp_path / "f", RING, "exact", broker=BROKER, period="15", deadline="5")
    assert "rate" not in hushmean("check", fleet.directory).err
    done = hushmean("check", extended(fleet, "broker", "rate = 0.5").directory)
    assert "in a month the broker takes about" in done.out
    said = " ".join(done.err.split())
    assert "than the period" in said and "24.0 s for its handshakes" in said
