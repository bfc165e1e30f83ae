"""Long vectors on a simulated network: lanes, records and slices."""

import itertools
import random
from collections import defaultdict

import numpy as np
import pytest

from hushmean.exact.cpython_lane_tree import LaneMasks
from hushmean.link import wire
from hushmean.link.cpython_message import Joined, excerpt
from hushmean.question.cpython_answer import LongAnswer
from hushmean.settings import schema
from hushmean_host.graph.network import Network
from hushmean_host.sim.world import SECOND
from hushmean_node import NoResult
from hushmean_node.calls.connection import ABSTENTION
from hushmean_node.readings import parse_reading
from programs import Programs
from support import complete, make_lie

NAMES = [f"n{number}" for number in range(1, 9)]
EIGHT = Network(
    dict.fromkeys(NAMES, "1"), [(NAMES[k], NAMES[k - d]) for k in range(8) for d in (1, 2)]
)
STREAM = {"method": "exact", "dialect": 3, "stream": True, "range": ["-10", "10"], "decimals": 4}
LONG = 384_001  # four pieces, and an odd lane out


def begin(fleet, readings, step=0, weights=None):
    for name, reading in readings.items():
        weight = weights and weights[name]
        fleet.call(name, fleet.desks[name].agree(reading, step, 600, weight))


def results(fleet, readings, step=0, weights=None):
    begin(fleet, readings, step, weights)
    return fleet.wait(readings)


def drawn(names, length, seed=1):
    """With five decimals, so that one in ten is a half of the fleet's last."""
    chance = np.random.default_rng(seed)
    return {name: chance.integers(-(10**6), 10**6 + 1, length) / 10**5 for name in names}


def assert_mean(outcomes, readings):
    truth = np.mean(list(readings.values()), 0)
    assert [result.count for result in outcomes] == [len(readings)] * len(outcomes)
    assert all(np.abs(result.array - truth).max() < 0.001 for result in outcomes)


def is_record(datagram):
    return len(datagram) > wire.MAX_DATAGRAM


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(schema, "_STREAM_PIECE", 4000)


@pytest.mark.parametrize(
    "question",
    [
        {},
        {"range": ["-10", "3000000"]},
        {"range": ["-1e13", "1e13"], "decimals": 6},
        {"tolerance": "1", "decimals": 1},
        {"mode": "sum", "decimals": 5},
        {"mode": "weighted"},
        {"max_weight": "500"},
        {"mode": "variance", "decimals": 6},
    ],
    ids=str,
)
@pytest.mark.usefixtures("small_pieces")
def test_the_fast_path_gives_the_portable_ones_digits(question):
    network, settings = complete(1, 1, 1, 1), {**STREAM, "length": 1001, **question}
    network.weights = dict(zip(network.values, ("1", "2.5", "3", "7"), strict=True))
    weights = network.weights if "max_weight" in question else None
    readings = drawn(network.values, settings["length"])
    as_text = {name: " ".join(map(str, reading)) for name, reading in readings.items()}
    fast = results(Programs(network, **settings), readings, 0, weights)[0]
    plain = results(Programs(network, **settings | {"stream": False}), as_text, 0, weights)[0]
    assert fast.text == plain.text
    assert fast.array.tolist() == plain.array.tolist() == list(map(float, plain.values))


@pytest.mark.parametrize("stream", [False, True])
@pytest.mark.parametrize("decimals", [4, 7, 11])
def test_floats_round_as_their_text_does(stream, decimals):
    chance, count = np.random.default_rng(decimals), 2000
    halves = (chance.integers(-(10**decimals), 10**decimals, count) * 20 + 5) / 10 ** (decimals + 1)
    floats = np.concatenate([halves, np.nextafter(halves, 99), np.nextafter(halves, -99)]).clip(
        -10, 10
    )
    given = STREAM | {"decimals": decimals, "length": len(floats), "stream": stream}
    settings = schema.read_settings(given)
    expected = parse_reading(" ".join(map(str, floats)), settings)
    assert list(parse_reading(floats, settings)) == expected
    assert list(parse_reading(floats.tolist(), settings)) == expected
    assert np.rint(floats * 10**decimals).tolist() != expected


@pytest.mark.parametrize("stream", [False, True])
@pytest.mark.parametrize("top", [1, 1000, 10**7, 10**10 - 1])
def test_floats_round_as_their_text_does_at_the_ends_of_any_range(stream, top):
    """A product's error grows with it, and so must the doubt."""
    chance = np.random.default_rng(top)
    halves = (chance.integers(top * 9000, top * 10_000, 2000) * 10 + 5) / 10**5
    floats = np.concatenate([halves, -np.nextafter(halves, 0), np.nextafter(halves, np.inf)])
    given = {"range": [-top, top], "length": len(floats), "stream": stream}
    settings = schema.read_settings(STREAM | given)
    expected = parse_reading(" ".join(map(str, floats)), settings)
    assert list(parse_reading(floats, settings)) == expected
    assert np.rint(floats * 10**4).tolist() != expected


def test_a_joined_message_reads_as_its_bytes_would():
    whole, joined = b"headbody", Joined(b"head", memoryview(b"body"))
    assert [joined[at] for at in range(-8, 8)] == list(2 * whole)
    assert b"x" + joined == b"x" + whole
    for start, stop in itertools.product([None, *range(-10, 11)], repeat=2):
        assert joined[start:stop] == whole[start:stop]
    for start, stop, message in itertools.product(range(11), range(11), (whole, joined)):
        assert excerpt(b"x", message, start, stop) == b"x" + whole[start:stop]


@pytest.mark.parametrize("idle", NAMES)
@pytest.mark.usefixtures("small_pieces")
def test_a_node_that_abstains_masks_what_it_passes_on(idle):
    fleet, readings = Programs(EIGHT, **STREAM, length=2500), drawn(NAMES, 2500)
    begin(fleet, readings | {idle: ABSTENTION})
    del readings[idle]
    assert_mean(fleet.wait(NAMES), readings)


@pytest.mark.parametrize(("top", "down"), [("32.767", 2), ("32.768", 4)])
def test_a_long_vector_goes_up_with_four_bytes_for_a_number_and_down_with_fewer(top, down):
    fleet = Programs(EIGHT, **STREAM | {"range": ["-10", top]}, length=LONG)
    readings = drawn(NAMES, LONG)
    assert_mean(results(fleet, readings), readings)
    assert fleet.world.datagrams < 1000
    assert fleet.world.bytes == pytest.approx(7 * (4 + down) * LONG, rel=0.01)


@pytest.mark.parametrize("weather", ["no stream", "breaks", "stalls", "lossy"])
def test_it_arrives_whatever_becomes_of_the_stream(weather):
    network = complete(1, 1, 1)
    fleet, chance = Programs(network, **STREAM, length=LONG, deadline="5"), random.Random(1)
    world, records = fleet.world, []

    def is_lost(sender, recipient, datagram):
        records.extend([datagram] * is_record(datagram))
        if weather == "lossy":
            return chance.random() < 0.15
        outage = {"no stream": True, "breaks": len(records) > 5}.get(weather)
        return is_record(datagram) and (outage or (len(records) > 5 and world.now < SECOND // 2))

    fleet.interfere(is_lost)
    for step in (0, 1):
        readings, before = drawn(network.values, LONG, step), world.datagrams
        assert_mean(results(fleet, readings, step), readings)
    assert len(world.logged("attempt")) == 2 * 3
    if weather == "stalls":
        assert world.datagrams - before < 300  # so it is back on records


@pytest.mark.parametrize("every", [2, 3, 4])
def test_slices_do_not_fall_in_step_with_a_regular_loss(every):
    network = complete(1, 1, 1)
    fleet, readings = Programs(network, **STREAM, length=1200), drawn(network.values, 1200)
    counts = defaultdict(itertools.count)  # of slices, on each way

    def is_lost(sender, recipient, datagram):
        is_slice = len(datagram) > 1000
        return is_record(datagram) or (is_slice and next(counts[sender, recipient]) % every == 0)

    fleet.interfere(is_lost)
    assert_mean(results(fleet, readings), readings)


@pytest.mark.parametrize("victim", NAMES)
@pytest.mark.usefixtures("small_pieces")
def test_a_death_in_mid_vector_costs_no_step(victim):
    length = 20_000
    fleet, readings = Programs(EIGHT, **STREAM, length=length, deadline="2"), drawn(NAMES, length)
    passed = []

    def is_lost(sender, recipient, datagram):
        passed.extend([datagram] * (is_record(datagram) and victim in (sender, recipient)))
        return len(passed) > 10 and victim in (sender, recipient)

    fleet.interfere(is_lost)
    begin(fleet, readings)
    del readings[victim]
    assert_mean(fleet.wait(readings), readings)


@pytest.mark.parametrize(
    "fault",
    [
        lambda m: m[:100] + bytes([m[100] ^ 1]) + m[101:],
        lambda m: m[:13] + bytes([m[13] ^ 128]) + m[14:21] + bytes([m[21] ^ 128]) + m[22:],
        lambda m: m[:6] + m[14:22] + m[6:14] + m[22:],
        lambda m: m[:-1] + bytes([m[-1] ^ 1]),
    ],
    ids=["a low bit", "two top bits", "two words swapped", "the checksum"],
)
def test_the_checksum_stops_a_faulty_piece_at_every_node(fault):
    fleet = Programs(EIGHT, **STREAM | {"mode": "sum", "decimals": 5}, length=5000)
    results(fleet, drawn(NAMES, 5000))
    child = next(event for event in fleet.world.logged("tree") if event["parent"])
    make_lie(fleet.world, child["node"], child["parent"], wire.UP, fault)
    for outcome in results(fleet, drawn(NAMES, 5000), 1):
        assert isinstance(outcome, NoResult)
        assert str(outcome).startswith("the shares did not add up")


@pytest.mark.parametrize("fault", [None, "no masks", "the same for each piece"])
@pytest.mark.usefixtures("small_pieces")
def test_what_a_parent_gets_is_uniform_and_never_repeats(monkeypatch, fault):
    draw = LaneMasks._mask
    if fault == "no masks":
        monkeypatch.setattr(LaneMasks, "_mask", lambda *given: draw(*given) * np.uint64(0))
    elif fault:
        monkeypatch.setattr(LaneMasks, "_mask", lambda m, e, s, _, size: draw(m, e, s, 0, size))
    fleet, pieces = Programs(EIGHT, **STREAM, length=10_000), []
    zeros = dict.fromkeys(NAMES, np.zeros(10_000))
    results(fleet, zeros)
    for event in fleet.world.logged("tree"):
        if event["parent"]:
            note = lambda message: pieces.append(bytes(message[6:])) or message  # noqa: E731
            make_lie(fleet.world, event["node"], event["parent"], wire.UP, note)
    for step in (1, 2):
        assert_mean(results(fleet, zeros, step), zeros)
    bits = np.unpackbits(np.frombuffer(b"".join(pieces), np.uint8)).reshape(-1, 64)
    is_hidden = np.abs(bits.mean(0) - 0.5).max() < 0.02 and len(set(pieces)) == len(pieces)
    assert (len(pieces), is_hidden) == (2 * 7 * 10, fault is None)


def test_traffic_shows_neither_readings_nor_weights():
    def traffic(seed):
        fleet = Programs(EIGHT, **STREAM, length=5000, max_weight="1000")
        results(fleet, drawn(NAMES, 5000, seed), 0, dict.fromkeys(NAMES, 1000**seed))
        return [(sender, recipient, len(data)) for sender, recipient, data in fleet.world.sent]

    assert traffic(0) == traffic(1)


def test_a_record_that_is_altered_or_replayed_is_dropped():
    network = complete(1, 1, 1)
    fleet = Programs(network, **STREAM, length=5000)
    results(fleet, drawn(network.values, 5000))
    _, name, record = next(sent for sent in fleet.world.sent if is_record(sent[2]))
    before = dict(fleet.world.node(name).dropped)
    for datagram in (
        record,
        record[:-1] + bytes([record[-1] ^ 1]),
        record + bytes(wire.MAX_RECORD),
    ):
        fleet.world.deliver(name, datagram)
    dropped = fleet.world.node(name).dropped
    assert dropped == before | {"replayed": 1, "forged": 1, "oversized": 1}


@pytest.mark.parametrize("size", [7, 1 << 55, 1 << 70])
def test_an_answer_grows_even_if_there_is_no_room_for_the_size_that_it_claims(size):
    answer = LongAnswer((0, 1, 0), size, [])
    for part in (b"abc", memoryview(b"defg")):
        answer.add(part)
    assert (answer.data, answer.is_whole()) == (b"abcdefg", size == 7)
