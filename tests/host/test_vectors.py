"""Layers, weights and streams as applications use them, on real sockets."""

import contextlib
import json
import pickle
import socket
import sys
import threading
import tomllib
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from hushmean.link.identity import node_id
from hushmean.settings.schema import read_settings
from hushmean_host.fleet.broker import parse_url
from hushmean_host.fleet.create import create_fleet
from hushmean_host.fleet.load import load_fleet
from hushmean_node import InputError, agree, connect, results
from hushmean_node.readings import form_of, parse_reading
from hushmean_node.transports.cpython_udp import HostUdp
from mosquitto import Mosquitto
from support import RING, complete, edit, spawn

TIMEOUT, LONG = 120, 100_000
MEANS_BYTES = 2 * LONG  # the least that any node gets, wherever its key puts it in the tree
EXACT = {"method": "exact", "dialect": 3, "range": ["-10", "10"], "decimals": 4}
BOTH_WAYS = pytest.mark.parametrize("stream", [False, True], ids=["datagrams", "stream"])


def fleet_of(directory, network=None, broker=None, **settings):
    network = network or complete("", "", "")
    return create_fleet(directory / "f", network, EXACT | settings, broker=broker)


def at_every_node(fleet, program):
    homes = [member.directory for member in fleet.members.values()]
    with ThreadPoolExecutor(len(homes)) as pool:
        return list(pool.map(program, range(len(homes)), homes))


def reading_of(number, step=0):
    return np.random.default_rng([number, step]).uniform(-10, 10, LONG)


def assert_means(fleet, steps=(0,), meanwhile=lambda number: None):
    def program(number, home):
        with connect(home) as place:
            meanwhile(number)
            return [place.agree(reading_of(number, step), step, TIMEOUT).array for step in steps]

    numbers = range(len(fleet.members))
    truth = [np.mean([reading_of(number, step) for number in numbers], 0) for step in steps]
    assert np.abs(np.array(at_every_node(fleet, program)) - truth).max() < 0.001


@pytest.fixture
def datagrams(monkeypatch):
    """Their lengths."""
    lengths, send = [], HostUdp.send
    monkeypatch.setattr(
        HostUdp, "send", lambda *given: lengths.append(len(given[2])) or send(*given)
    )
    return lengths


@BOTH_WAYS
def test_a_result_takes_the_form_of_the_reading(tmp_path, stream):
    def program(number, home):
        layers = {
            "w": np.full((2, 3), number, np.float32),
            "b": [np.arange(6.0).reshape(2, 3).T[:, 0] + number, (number, "1.5")],
            "n": np.int64(3 * number),
        }
        layers = dict(reversed(layers.items())) if number else layers
        with connect(home) as fleet:
            first = fleet.agree(layers, 0, TIMEOUT)
            flat = fleet.agree([number] * 12, 1, TIMEOUT).shaped if number else None
            return layers, first, flat or fleet.abstain(1, TIMEOUT).shaped

    found = at_every_node(fleet_of(tmp_path, length=12, stream=stream, min_nodes=2), program)
    for layers, result, _ in found:
        shaped = pickle.loads(pickle.dumps(result)).shaped
        assert list(shaped) == list(layers)
        assert (shaped["w"].dtype, shaped["w"].tolist()) == (np.float32, [[1] * 3] * 2)
        assert (shaped["b"][0].tolist(), shaped["b"][1]) == ([1, 2, 3], (1, 1.5))
        assert (shaped["n"].shape, shaped["n"].dtype, shaped["n"]) == ((), np.float64, 3)
        assert result.array.tolist() == [1, 2, 3, 1, 1.5, 3, *[1] * 6]
        assert result.values[:2] == ["1.000", "2.000"]
    assert found[1][2] == [1.5] * 12
    assert found[0][2]["w"].tolist() == [[1.5] * 3] * 2  # as its last reading was


def test_a_sensors_result_has_its_form_too(tmp_path):
    def program(number, home):
        stream = results(lambda: np.full((2, 2), number), home)
        try:
            return next(stream).shaped.tolist()
        finally:
            everyone.wait(TIMEOUT)
            stream.close()

    everyone = threading.Barrier(3)
    assert at_every_node(fleet_of(tmp_path, length=4), program) == [[[1, 1], [1, 1]]] * 3


@BOTH_WAYS
def test_torchs_tensors_go_in_and_come_back(stream):
    torch = pytest.importorskip("torch", reason="torch is not installed")
    model = torch.nn.Sequential(torch.nn.Linear(3, 2), torch.nn.BatchNorm1d(2)).to(torch.bfloat16)
    for reading in (model.state_dict(), list(model.parameters())):
        layers = [reading[key] for key in sorted(reading)] if hasattr(reading, "keys") else reading
        flat = torch.cat([layer.detach().double().ravel() for layer in layers]).numpy()
        settings = read_settings(EXACT | {"length": len(flat), "stream": stream})
        assert np.abs(np.array(parse_reading(reading, settings)) / 10**4 - flat).max() <= 5e-5
        torch.testing.assert_close(form_of(reading, settings)(flat), reading, check_dtype=False)
    assert form_of(reading, settings)(flat)[0].dtype == torch.bfloat16


def test_a_program_with_lists_imports_neither_numpy_nor_torch(tmp_path):
    program = (
        "import sys, hushmean_node\n"
        "print(hushmean_node.agree({'a': [1.5, 2], 'b': 3}, sys.argv[1]))\n"
        "print({'numpy', 'torch', 'dataclasses'} & set(sys.modules))"
    )
    homes = [member.directory for member in fleet_of(tmp_path, length=3).members.values()]
    nodes = [spawn(sys.executable, "-c", program, home) for home in homes]
    said = [node.communicate(timeout=TIMEOUT) for node in nodes]
    assert said == [("1.500 2.000 3.000\nset()\n", "")] * 3


@BOTH_WAYS
def test_each_call_has_a_weight_of_its_own(tmp_path, stream):
    def program(number, home):
        with connect(home) as fleet:
            weights = [(1, 2, 5), (0.25, None, np.float32(0.75)), (312, 312, 312)]
            return [
                fleet.agree([number, -4], step, TIMEOUT, weight=each[number]).text
                for step, each in enumerate(weights)
            ]

    fleet = fleet_of(tmp_path, length=2, stream=stream, max_weight="312")
    assert at_every_node(fleet, program) == [["1.500 -4.000", "1.250 -4.000", "1.000 -4.000"]] * 3


def test_a_bad_weight_is_refused_and_not_quoted(tmp_path):
    home = fleet_of(tmp_path, max_weight="312").members["n1"].directory
    for weight in (0, -1, 313, 1e-9):
        with pytest.raises(
            InputError, match=r"n1 has a weight outside the fleet's, 0.0001 to 312$"
        ):
            agree(1, home, 0, weight=weight)
    for weight in (float("nan"), "lots", [1]):
        with pytest.raises(InputError, match="n1 has a weight that is "):
            agree(1, home, 0, weight=weight)
    with pytest.raises(InputError, match="has a weight, but the fleet has no max_weight"):
        parse_reading(1, read_settings(EXACT), True, 2)


@pytest.mark.parametrize("bad", [np.nan, np.inf, 10.001, -1e30])
def test_a_bad_element_of_a_long_vector_is_named_by_its_index(bad):
    layers = [np.zeros(50_000, np.float32), np.zeros((2, 25_000))]
    layers[1][1, 7] = bad
    with pytest.raises(InputError, match=r"^at index 75007 is (outside|a float64 that is not)"):
        parse_reading(layers, read_settings(EXACT | {"length": LONG, "stream": True}))


@pytest.mark.parametrize("has_poll", [True, False], ids=["with poll", "as on Windows"])
def test_a_stream_carries_step_after_step_and_outlives_restarts(
    tmp_path, datagrams, monkeypatch, has_poll
):
    if not has_poll:
        monkeypatch.setattr("hushmean_node.transports.select", None)
    fleet = fleet_of(tmp_path, length=LONG, stream=True, retry="1")
    assert_means(fleet, (0, 1))
    assert_means(fleet, (2,))
    assert sum(datagrams) < MEANS_BYTES


def test_a_node_whose_tcp_port_is_taken_by_a_deaf_program_gets_datagrams(tmp_path, datagrams):
    fleet = fleet_of(tmp_path, length=LONG, stream=True)
    with socket.create_server(fleet.members["n1"].address):
        assert_means(fleet)
    assert sum(datagrams) > MEANS_BYTES


def test_strangers_get_few_connections_and_cost_no_stream(tmp_path, datagrams):
    fleet = fleet_of(tmp_path, length=LONG, stream=True, retry="1")
    target, known = fleet.members["n1"].address, node_id(fleet.members["n2"].identity)
    openings = [
        b"",
        b"ab",
        b"GET / HTTP/1.1\r\n",
        known + b"\xff\xff\xff",
        known + b"\0\x10\0" + bytes(99),
    ]

    def pester(number):
        strangers = [socket.create_connection(target, TIMEOUT) for _ in range(60 * (not number))]
        for stranger, opening in zip(strangers, openings * 12, strict=False):
            stranger.sendall(opening)
        for stranger in strangers[:30]:
            with stranger, contextlib.suppress(ConnectionResetError):
                assert stranger.recv(1) == b""
        kept.extend(strangers)

    kept = []
    assert_means(fleet, meanwhile=pester)
    for stranger in kept:
        stranger.close()
    assert sum(datagrams) < MEANS_BYTES


def test_a_forwarder_carries_records_for_a_relayed_edge(tmp_path, datagrams):
    network = complete("", "", "", "")
    network.relays = {frozenset((a, b)): "n1" for a, b in network.edges if "n1" not in (a, b)}
    assert_means(fleet_of(tmp_path, network, length=LONG, stream=True, retry="1"))
    assert sum(datagrams) < MEANS_BYTES


@pytest.mark.parametrize("limit", [0, 2000], ids=["records", "too long for it"])
def test_through_a_broker(tmp_path, limit):
    with Mosquitto(tmp_path, f"message_size_limit {limit}") as broker:
        tap = broker.tap("#")
        assert_means(fleet_of(tmp_path, None, parse_url(broker.url), length=LONG, stream=True))
        longest = max(len(message.payload) for message in tap.heard)
    assert (120_000 < longest < 131_072) == (not limit)


def init(hushmean, directory, *flags):
    done = hushmean("init", directory, *RING, *flags)
    assert done.status == 0, done.err
    return tomllib.loads((directory / "fleet.toml").read_text())["settings"]


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--length 20000000", {"stream": True, "decimals": 4}),
        ("--length 100 --tolerance 0.05", {"stream": None, "decimals": 3}),
        ("--length 5000 --mode sum", {"stream": True, "decimals": None}),
        ("--max-weight 312", {"method": "exact", "mode": "average", "max_weight": 312}),
        ("--max-weight 2.5 --mode weighted", {"mode": "average", "max_weight": 2.5}),
    ],
)
def test_init_chooses_the_stream_and_the_decimals(tmp_path, hushmean, flags, expected):
    settings = init(hushmean, tmp_path / "f", *flags.split())
    assert {name: settings.get(name) for name in expected} == expected


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--length 20000001", "--length must be a whole number from 1 to 20000000"),
        ("--max-weight 0.5", "--max-weight must be at least 1"),
        ("--max-weight 9 --mode sum", "--max-weight goes with the average mode, without noise"),
        ("--max-weight 9 --epsilon 1", "--max-weight goes with the average mode, without noise"),
        ("--max-weight 9 --method consensus", "--max-weight needs the exact method"),
    ],
)
def test_init_refuses(tmp_path, hushmean, flags, complaint):
    assert hushmean("init", tmp_path / "f", *RING, *flags.split()).refused(complaint)


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ({"stream": True}, "stream is for vectors"),
        ({"stream": "yes", "length": 9}, "stream must be true or false"),
        ({"stream": True, "length": 9, "dialect": 2}, "stream needs the exact method, dialect = 3"),
        ({"length": 1_000_001}, "length above 1000000 needs stream = true"),
    ],
)
def test_an_edited_setting_is_refused(given, complaint):
    with pytest.raises(InputError, match=complaint):
        read_settings(EXACT | given)


def test_a_board_cannot_join_a_fleet_with_streams(tmp_path):
    path = fleet_of(tmp_path, length=LONG, stream=True).directory / "fleet.toml"
    edit(path, 'board = "local"', 'board = "virtual"')
    with pytest.raises(InputError, match="stream needs CPython at every node"):
        load_fleet(path)


def test_a_long_result_leaves_a_short_log(tmp_path, hushmean):
    fleet = fleet_of(
        tmp_path, complete(*[f"{v} " * 5000 for v in (1, 2, 6)]), length=5000, stream=True
    )
    run = hushmean("run", fleet.directory, "--json").json
    assert run["results"] == dict.fromkeys(fleet.members, ["3.000"] * 64)
    lines = next((fleet.directory / "runs").glob("*/records.jsonl")).read_text()
    assert {r["length"] for r in map(json.loads, lines.splitlines()) if r["event"] == "result"} == {
        5000
    }
    assert len(lines) < 30_000
    assert hushmean("report", run["run_dir"], "--json").json["length"] == 5000
