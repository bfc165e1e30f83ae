"""Extremes, quantiles, variances and noise in a stream's arrays, on a simulated network."""

import math
import random
import statistics
from fractions import Fraction

import numpy as np
import pytest

from hushmean.crypto.cpython_bulk import Words
from hushmean.errors import Unsound, Violation
from hushmean.exact import cpython_clipped
from hushmean.exact.cpython_bit_lanes import ExtremeLanes
from hushmean.exact.cpython_clipped import Clipped
from hushmean.exact.cpython_variance import ArrayVariance
from hushmean.exact.modes import code_for
from hushmean.exact.tally import Tally
from hushmean.neighbours.context import Context
from hushmean.settings import schema
from hushmean_host.fleet.accounting import deviation
from hushmean_node.calls.connection import ABSTENTION
from programs import Programs
from support import complete

STREAM = {"method": "exact", "dialect": 3, "stream": True, "range": ["-10", "10"], "decimals": 5}
CLIPPED = {"epsilon": "1", "clip": "20", "spread": "0.01"}
FAINT = {"epsilon": "1", "clip": "100", "spread": "0.0001"}
FOUR = ("n1", "n2", "n3", "n4")


@pytest.fixture
def tiny_pieces(monkeypatch):
    monkeypatch.setattr(schema, "_STREAM_PIECE", 240)


def drawn(length):
    """Many are equal to another node's, or at an end of the range."""
    chance = np.random.default_rng(length)
    rows = chance.integers(-(10**6), 10**6 + 1, (4, length)) / 10**5
    return np.where(chance.random(rows.shape) < 0.4, chance.choice([-10, 0, 10], rows.shape), rows)


def fleet_for(rows, **settings):
    return Programs(complete(*range(len(rows))), **STREAM | settings, length=len(rows[0]))


def result_of(fleet, rows, step=0):
    for name, row in zip(FOUR, rows, strict=True):
        fleet.call(name, fleet.desks[name].agree(row, step, 600))
    first, *others = fleet.wait(FOUR)
    assert all(np.array_equal(other.array, first.array) for other in others)
    return first


def code_of(count, weight=None, **settings):
    random = np.random.default_rng(1).bytes
    context = Context(schema.read_settings(STREAM | settings), b"", 1, random, int, int)
    return code_for(context, Tally(count, weight or count, 1, False, 0))


@pytest.mark.parametrize(
    ("question", "length", "rank"),
    [
        ({"mode": "max"}, 1, 3),
        ({"mode": "max"}, 23, 3),
        ({"mode": "min"}, 23, 0),
        ({"mode": "min", "range": ["-1e10", "10"]}, 23, 0),
        ({"mode": "max"}, 243, 3),
        ({"mode": "max", "range": ["-1e15", "1e15"]}, 3, 3),
        ({"mode": "median"}, 1, 1),
        ({"mode": "median"}, 243, 1),
        ({"mode": "quantile", "quantile": "0.7", "range": ["-10", "1e10"]}, 8, 2),
        ({"mode": "quantile", "quantile": "0", "range": ["-1e15", "1e15"]}, 3, 0),
    ],
    ids=str,
)
@pytest.mark.usefixtures("tiny_pieces")
def test_an_extreme_or_a_quantile_is_a_reading_with_the_portable_digits(question, length, rank):
    rows = drawn(length)
    fast = result_of(fleet_for(rows, **question), rows)
    assert fast.array.tolist() == np.sort(rows, 0)[rank].tolist()
    assert fast.text == result_of(fleet_for(rows, **question, stream=False), rows).text


@pytest.mark.parametrize("span", [1, 255, 256, 65_535, 65_536, 2**32 - 1, 2**32])
@pytest.mark.parametrize(("mode", "rank"), [("min", 0), ("median", 1), ("max", 3)])
def test_a_height_fills_the_narrowest_word_wherever_its_range_lies(mode, rank, span):
    low = -(2**31) - 100
    heights = np.random.default_rng(span).choice([0, span // 2, span - span // 2, span], (4, 21))
    heights[:, :2] = 0, span
    rows, ends = (low + heights) / 10**5, [f"{end}e-5" for end in (low, low + span)]
    result = result_of(fleet_for(rows, mode=mode, range=ends), rows)
    assert result.array.tolist() == np.sort(rows, 0)[rank].tolist()


@pytest.mark.parametrize(("mode", "rank", "lane"), [("median", 1, 1), ("max", 3, 8)])
def test_each_bit_of_a_long_vector_goes_up_as_a_lane_and_down_as_a_bit(mode, rank, lane):
    rows = np.random.default_rng(1).integers(32, size=(4, 70_001)) / 10**5
    fleet = fleet_for(rows, mode=mode, range=["0", "0.00031"])
    assert np.array_equal(result_of(fleet, rows).array, np.sort(rows, 0)[rank])
    assert fleet.world.bytes == pytest.approx(3 * 5 * (lane + 1 / 8) * 70_001, rel=0.02)


@pytest.mark.parametrize("count", [255, 256, 65_536])
def test_a_count_of_every_node_fits_its_lane(count):
    code = code_of(count, mode="median", length=8)
    counts = np.array([count, (count - 1) // 2] * 4, code.lane)
    assert bytes(code.announce(counts.tobytes())) == bytes([0b01010101])


@pytest.mark.parametrize("weight", [2**32, 2**53, 2**64, 2**500])
@pytest.mark.parametrize("mode", ["average", "max", "median", "variance"])
def test_a_share_has_its_size_whatever_weight_a_false_tally_claims(mode, weight):
    code = code_of(4, weight, mode=mode, length=8)
    share = code.encode([0] * 8, 0, code.elements, b"")
    assert len(bytes(share)) == code.elements * code.width + 8 * code.in_lanes


@pytest.mark.parametrize("mode", ["max", "min", "median"])
def test_false_digits_are_no_result(mode):
    code = code_of(4, mode=mode, length=8, range=["-4e10", "4e10"])
    with pytest.raises(Violation):
        code.result(b"\xff" * code.sweeps * code.elements)


@pytest.mark.parametrize(
    ("low", "high", "width"),
    [
        ("-0.127", "0.1274", 1),
        ("-0.1275", "0.1", 2),
        ("20", "32.76749", 2),
        ("20", "32.7675", 4),
        ("-2147483.647", "-2147483", 4),
        ("-2147484", "-2147483", 8),
    ],
)
def test_a_mean_comes_down_whole_in_the_narrowest_lane(low, high, width):
    rows = [[low, high, low], [low, high, high]] * 2
    assert code_of(4, range=[low, high], length=3).answer_width == width
    fast, plain = (
        result_of(fleet_for(rows, range=[low, high], stream=stream), rows).text
        for stream in (True, False)
    )
    assert fast == plain


def test_neither_a_false_total_nor_a_false_mean_is_a_result():
    code = code_of(4, length=2)
    highest = 4 * 20 * 10**5
    assert str(code.result(code.announce(np.array([0, highest], code.lane)))) == "-10.000 10.000"
    with pytest.raises(Unsound):
        code.announce(np.array([0, highest + 1], code.lane))
    for mean in (-10_001, 10_001):
        with pytest.raises(Violation):
            code.result(np.array([0, mean], "<i2"))


@pytest.mark.parametrize("fault", [None, "residues that count"])
def test_the_root_cannot_tell_how_many_reach_a_digit(monkeypatch, fault):
    if fault:
        monkeypatch.setattr(Words, "take", lambda _, count: np.ones(count, "<u8"))
    code = code_of(4, mode="max", length=3000)
    shares = [code.encode([10**6] * 3000, 0, code.elements, b"")[:-1] for _ in range(4)]
    for givers in (1, 2, 4):
        residues = sum(shares[:givers])
        bits = np.unpackbits(residues.view(np.uint8)).reshape(-1, 64)
        assert (np.abs(bits.mean(0) - 0.5).max() < 0.05) == (fault is None)


def test_only_a_candidate_gives_residues_even_if_the_root_has_lied():
    code = code_of(4, mode="max", length=4, range=["0", "0.00015"])
    assert isinstance(code, ExtremeLanes)
    below, short, reaching, above = 0b0011, 0b0101, 0b0110, 0b1111
    share = code.encode([below, short, reaching, above], 0, 1, b"\0\xff")[:-1]
    assert np.flatnonzero(share).tolist() == [2]


@pytest.mark.parametrize(
    ("question", "length"),
    [
        ({}, 1),
        ({}, 4100),
        ({"decimals": 14}, 23),
        ({"range": ["-1e6", "10"], "decimals": 9}, 23),
        ({"range": ["-1e12", "10"]}, 3),
    ],
    ids=["one", "two stretches", "a long divisor", "long totals", "beyond arrays"],
)
def test_a_variance_has_the_digits_of_exact_arithmetic(question, length):
    rows = drawn(length)
    fast = result_of(fleet_for(rows, mode="variance", **question), rows)
    columns = [[Fraction(str(value)) for value in column] for column in rows.T.tolist()]
    truth = [math.floor(1000 * statistics.pvariance(c) + Fraction(1, 2)) for c in columns]
    assert fast.text == " ".join(f"{each // 1000}.{each % 1000:03}" for each in truth)
    assert fast.array.tolist() == [each / 1000 for each in truth]


def variance_codes(count, high, decimals, length):
    given = {"mode": "variance", "range": ["0", high], "decimals": decimals, "length": length}
    fast = code_of(count, **given)
    assert isinstance(fast, ArrayVariance)
    return fast, code_of(count, **given, stream=False)


@pytest.mark.parametrize(
    ("count", "high", "decimals"),
    [
        (2, "0.00001", 5),
        (2, "0.2", 5),
        (3, "1000", 9),
        (4, "45", 14),
        (18, "1e-12", 27),
        (9, "4e6", 8),
    ],
)
def test_a_variance_in_arrays_has_the_plain_shares_and_digits(count, high, decimals):
    fast, plain = variance_codes(count, high, decimals, 300)
    chance, span, total = random.Random(count), plain.span, 0
    for _ in range(count):
        reading = [span] + [
            chance.choice((0, span, span // 2, chance.randint(0, span))) for _ in range(299)
        ]
        share = plain.encode(reading, 0, 300, b"")
        assert fast.encode(reading, 7, 300, b"") == share[7 * plain.width :]
        total += int.from_bytes(share)
    known = total.to_bytes(300 * plain.width)
    assert str(fast.result(fast.announce(known))) == plain.result(known)


def test_a_false_total_is_no_variance_in_either_code():
    fast, plain = variance_codes(4, "1000", 9, 2)
    for total in (plain.highest() + 1, 256**plain.width - 1, 1):  # the last has no square
        with pytest.raises(Violation):
            plain.result(total.to_bytes(2 * plain.width))
        with pytest.raises(Unsound):
            fast.announce(total.to_bytes(2 * plain.width))


@pytest.mark.parametrize(("high", "most", "width"), [("0.71", "0.126", 1), ("0.715", "0.128", 2)])
def test_the_greatest_variance_comes_down_in_the_narrowest_lane_and_no_greater(high, most, width):
    rows = [["0", high], ["0", high], [high, high], [high, high]]
    result = result_of(fleet_for(rows, mode="variance", range=["0", high]), rows)
    assert result.text == most + " 0.000"

    fast, plain = variance_codes(4, high, 5, 2)
    assert fast.answer_width == width
    squares_alone = 2 * plain.span**2 * (4 * plain.span + 1)
    with pytest.raises(Unsound):
        fast.announce(squares_alone.to_bytes(2 * plain.width))
    for false in (-1, int(most[2:]) + 1):
        with pytest.raises(Violation):
            fast.result(np.array([0, false], f"<i{width}"))


@pytest.mark.parametrize(
    "question",
    [
        {},
        {"mode": "sum"},
        {"clip": "1000"},
        {"spread": "900"},
        {"range": ["-1e6", "1e6"], "clip": "1e4", "spread": "0.0001"},
        {"range": ["-1e14", "1e14"]},
    ],
    ids=["a mean", "a sum", "too short to clip", "in grains", "long products", "beyond lanes"],
)
@pytest.mark.usefixtures("tiny_pieces")
def test_a_clipped_result_has_the_digits_of_exact_arithmetic(monkeypatch, question):
    monkeypatch.setattr(Clipped, "_draw", lambda _, start, stop: 50 * np.arange(start, stop) - 999)
    rows, given = drawn(131), CLIPPED | question
    fast = result_of(fleet := fleet_for(rows, **given), rows)
    assert fast.text == result_of(fleet_for(rows, **given, stream=False), rows).text

    clip, totals = fleet.world.settings.clip, [4 * (50 * at - 999) for at in range(131)]
    grain = code_of(4, **given | {"stream": False, "length": 131})._grain
    for row in np.rint(rows * 10**5).astype(int).tolist():
        norm = max(clip, math.isqrt(sum(value**2 for value in row)) + 1)
        for at, value in enumerate(row):
            totals[at] += int(Fraction(value * clip, norm * grain))
    truth = np.array(totals) * grain / 10**5 / (1 if "mode" in question else 4)
    assert np.abs(fast.array - truth).max() < 0.000501
    assert (grain > 1) == (question == {"spread": "900"})


@pytest.mark.parametrize("stream", [True, False])
@pytest.mark.parametrize("fault", [None, "one seed"])
def test_noise_is_as_loud_as_was_said_and_never_repeats(monkeypatch, stream, fault):
    monkeypatch.setattr(cpython_clipped, "_STRETCH", 500)
    monkeypatch.setattr(schema, "_STREAM_PIECE", 2000)
    if fault:
        monkeypatch.setattr("hushmean.exact.cpython_gaussian.Words", lambda _: Words(bytes(16)))
    zeros = np.zeros((4, 3000))
    fleet = fleet_for(zeros, **CLIPPED, mode="sum", stream=stream)
    noise = np.concatenate([result_of(fleet, zeros, step).array for step in (0, 1)])
    runs = set(zip(noise, noise[1:], noise[2:], noise[3:], strict=False))
    is_sound = noise.std() == pytest.approx(deviation(fleet.world.settings, 4), rel=0.03)
    assert (len(runs) == len(noise) - 3, is_sound) == (not fault, not fault)


@pytest.mark.parametrize("idle", range(4))
@pytest.mark.parametrize(
    ("question", "statistic"),
    [({"mode": "min"}, np.min), ({"mode": "median"}, np.median), (FAINT, np.mean)],
    ids=["min", "median", "clipped"],
)
@pytest.mark.usefixtures("tiny_pieces")
def test_a_node_abstains_from_one_step_of_three(question, statistic, idle):
    fleet = fleet_for(drawn(61), **question)
    for step in range(3):
        rows = [np.roll(row, step) for row in drawn(61)]
        given = [ABSTENTION if (step, at) == (1, idle) else row for at, row in enumerate(rows)]
        result, counted = result_of(fleet, given, step), [r for r in given if r is not ABSTENTION]
        if statistic is np.median:
            counted = np.sort(counted, 0)[:3]  # of four, the lower in the middle
        assert np.abs(result.array - statistic(counted, 0)).max() < 0.04


@pytest.mark.parametrize("victim", FOUR)
@pytest.mark.usefixtures("tiny_pieces")
def test_after_a_death_in_mid_vector_the_rest_clip_their_readings_anew(victim):
    rows = dict(zip(FOUR, drawn(1000), strict=True))
    fleet = fleet_for(list(rows.values()), **FAINT | {"clip": "50"}, deadline="2")
    pieces = []

    def is_lost(sender, recipient, datagram):
        is_victims = victim in (sender, recipient)
        pieces.extend([datagram] * (is_victims and len(datagram) > 240))
        return is_victims and len(pieces) > 5

    fleet.interfere(is_lost)
    for name, row in rows.items():
        fleet.call(name, fleet.desks[name].agree(row, 0, 600))
    del rows[victim]
    truth = np.mean([50 * row / np.linalg.norm(row) for row in rows.values()], 0)
    assert all(np.abs(result.array - truth).max() < 0.025 for result in fleet.wait(rows))
    assert [tree["count"] for tree in fleet.world.logged("tree")] == [4] * 4 + [3] * 3
