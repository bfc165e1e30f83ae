"""The exact method on simulated networks."""

import random
from fractions import Fraction

import pytest
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.kdf.hkdf import HKDFExpand

from hushmean.errors import Violation
from hushmean.exact import cpython_rows, rows
from hushmean.exact.cpython_lane_tree import LaneMasks
from hushmean.exact.masks import Masks
from hushmean.exact.tally import Tally
from hushmean.exact.unchecked_tree import FeedbackMasks
from hushmean.link import wire
from hushmean.link.session import Session
from hushmean.numbers import fixed
from hushmean.numbers.integers import divide
from hushmean_host.graph.network import ring
from hushmean_host.sim.run import converge
from hushmean_host.sim.world import SECOND
from support import Watched, complete, make_lie, mutated

EXACT = {"method": "exact", "dialect": 3}
VALUES, WEIGHTS = ("-10", "0.125", "2.5", "10"), ("1", "0.5", "2", "0.25")


def exact(network, **settings):
    world = Watched(network, **EXACT | settings)
    world.boot_all()
    return world


def make_all_lie(world, kind, lie):
    for liar, victim in [*world.graph.edges, *map(reversed, world.graph.edges)]:
        make_lie(world, liar, victim, kind, lie)


def root_of(world):
    return world.logged("tree", parent=None)[-1]["node"]


@pytest.fixture
def sums_sent(monkeypatch):
    """The bodies of the messages up the tree."""
    bodies, send = [], Session.send

    def note(session, message, now):
        if message[0] == wire.UP and message[6:]:
            bodies.append(message[6:])
        send(session, message, now)

    monkeypatch.setattr(Session, "send", note)
    return bodies


@pytest.mark.parametrize(
    ("mode", "result"),
    [
        ("sum", "2.625"),
        ("average", "0.656"),
        ("weighted", "-0.650"),
        ("variance", "51.136"),
        ("histogram", "1 0 0 0 0 1 1 0 0 1"),
        ("max", "10.000"),
        ("min", "-10.000"),
    ],
)
def test_each_mode_up_to_the_ends_of_the_range(mode, result):
    world = exact(ring(VALUES, WEIGHTS), mode=mode, range=["-10", "10"])
    assert set(world.settle(1).values()) == {result}
    assert {(r.count, r.partial) for r in world.results().values()} == {(4, False)}


@pytest.mark.parametrize("mode", ["sum", "weighted", "variance", "max"])
def test_a_vector_of_many_pieces_under_loss(mode):
    chance, length = random.Random(mode), 90 if mode == "max" else 700
    rows = [" ".join(f"{chance.uniform(-10, 10):.4f}" for _ in range(length)) for _ in WEIGHTS]
    network = ring(rows, WEIGHTS)
    network.delivery = dict.fromkeys(map(frozenset, network.edges), 0.7)
    world = Watched(network, mode=mode, length=length, **EXACT)
    (result,) = set(map(tuple, converge(world).results.values()))
    errors = [
        abs(Fraction(r) - a) for r, a in zip(result, network.answers(world.settings), strict=True)
    ]
    assert max(errors) <= (0 if mode in ("sum", "max") else Fraction(1, 2000))
    assert max(len(datagram) for *_, datagram in world.sent) <= 1100


@pytest.mark.parametrize("more", [0, 50])
@pytest.mark.parametrize("width", range(1, 9))
def test_the_hosts_rows_are_packed_as_a_boards_are(width, more):
    chance = random.Random(width)
    numbers = [0, 256**width - 1, *(chance.getrandbits(8 * width) for _ in range(more))]
    row = b"".join(number.to_bytes(width, "big") for number in numbers)
    for kind in (cpython_rows, rows):
        assert kind.pack(numbers, width) == row
        assert list(kind.unpack(row, width, numbers[1])) == numbers
        with pytest.raises(Violation, match="result-out-of-range"):
            list(kind.unpack(row, width, numbers[1] - 1))
        assert list(kind.heights([7, -2, 5, 9], 1, 3, -3, width)) == [width, 8 * width]


@pytest.mark.parametrize("places", [0, 1, 3])
@pytest.mark.parametrize(("offset", "divisor"), [(0, 1), (-1500, 4), (-7, 3), (-(10**30), 10**27)])
def test_the_hosts_means_read_as_a_boards_do(offset, divisor, places):
    totals = [*range(0, 3000), 10**30 - 1, 10**30 + 5 * 10**26, 10**30 - 5 * 10**26]
    expected = [fixed.render(divide(total + offset, divisor), places) for total in totals]
    assert list(cpython_rows.render_means(totals, offset, divisor, places)) == [" ".join(expected)]


@pytest.mark.parametrize(("mode", "result"), [("sum", "9.000"), ("average", "3.000")])
def test_elements_wider_than_a_machine_word(mode, result):
    world = exact(ring((1, 2, 6)), mode=mode, range=["-1e20", "1e20"])
    assert set(world.settle(1).values()) == {result}
    assert world.node("n1").method.tree.code.width > 8


def test_a_maximum_beyond_the_range_is_refused():
    world = exact(ring((1, 2, 6)), mode="max")
    make_all_lie(world, wire.ANSWER, lambda message: message[:-1] + b"\xff")
    world.run(SECOND)
    assert len(world.logged("paused", reason="false-share")) == 2  # the root has its own
    assert len(world.logged("result")) == 1


def test_nothing_wraps_when_every_node_is_at_the_top():
    world = exact(ring(["255"] * 9), mode="sum", range=["0", "255"], tolerance="1", decimals=2)
    assert set(world.settle(1).values()) == {"2295"}


def test_the_tree_is_kept_and_an_epoch_costs_two_messages_per_edge_of_it():
    world = exact(complete(*range(6)), period="2")
    world.run(9 * SECOND)
    assert len(world.logged("tree")) == 6
    for epoch in range(5):
        directions = [e["direction"] for e in world.logged("interaction", epoch=epoch)]
        assert sorted(directions) == ["down"] * 5 + ["up"] * 5


def test_a_node_without_a_reading_forwards_and_is_not_counted():
    world = Watched(ring((1, 2, 6, 9)), **EXACT)
    world.read = lambda name, epoch: None if name == "n4" else world.network.values[name]
    world.boot_all()
    assert set(world.settle(7).values()) == {"3.000 (partial)"}
    assert {result.count for result in world.results().values()} == {3}


def test_a_dead_link_does_not_make_a_whole_result_partial():
    network = complete(1, 2, 6, 11)
    network.delivery[frozenset(("n1", "n2"))] = 0
    assert set(exact(network, min_nodes="all").settle(7).values()) == {"5.000"}


@pytest.mark.parametrize(("min_nodes", "sums"), [(3, 0), (2, 2)])
def test_no_sum_is_sent_once_too_few_have_a_reading(sums_sent, min_nodes, sums):
    """Not even in an epoch whose tree was counted when there were enough."""
    world = Watched(
        ring((1, 2, 6)), period="4", min_nodes=min_nodes, **EXACT | {"dialect": 2, "revise": False}
    )
    world.boot_all()
    world.run(SECOND)
    root = root_of(world)
    blind = next(name for name in world.devices if name != root)
    world.read = lambda name, epoch: None if name == blind else world.network.values[name]
    sums_sent.clear()
    world.run(6 * SECOND)
    assert len(sums_sent) == sums
    assert len(world.logged("paused", reason="too-few")) == (0 if sums else 3)


@pytest.mark.parametrize("masked", [True, False])
def test_sums_on_their_way_up_never_repeat(sums_sent, monkeypatch, masked):
    if not masked:
        monkeypatch.setattr(Masks, "draw", lambda *_: 0)
    exact(ring([1] * 5), period="1").run(10 * SECOND - 1)
    assert len(sums_sent) == 40
    assert (len(set(sums_sent)) == 40) == masked


@pytest.mark.parametrize("size", [8, 40, 8000, 512_008])
def test_a_mask_is_aes_in_counter_mode(size):
    key = HKDFExpand(hashes.SHA256(), 16, b"exact masks\x01\x02\x03").derive(bytes(32))
    label = bytes(6) + b"\x09" + b"\x00\x04" + b"\x00\x00\x05"
    blocks = b"".join(b"\x02" + label + (at + 1).to_bytes(3) for at in range(size // 16 + 1))
    stream = Cipher(algorithms.AES(key), modes.ECB()).encryptor().update(blocks)[:size]
    whole, lanes = (
        kind(Session(bytes(80), True, b"", print, None), (1, 2, 3), True).draw(9, 4, 5, size)
        for kind in (Masks, LaneMasks)
    )
    assert whole.to_bytes(size) == lanes.tobytes() == stream


def test_a_mask_of_dialect_2_is_aes_in_output_feedback_mode():
    key = HKDFExpand(hashes.SHA256(), 16, b"exact masks\x01\x02\x03").derive(bytes(32))
    block, stream = bytes(7) + b"\x09" + b"\x00\x00\x00\x04" + b"\x00\x00\x00\x05", b""
    for _ in range(3):
        block = Cipher(algorithms.AES(key), modes.ECB()).encryptor().update(block)
        stream += block
    for size in (40, 7):
        masks = FeedbackMasks(Session(bytes(80), True, b"", print, None), (1, 2, 3), True)
        masks.draw(8, 0, 0, 20)
        assert masks.draw(9, 4, 5, size) == int.from_bytes(stream[:size])


@pytest.mark.parametrize("length", [1, 600])
def test_a_node_whose_parent_is_gone_gets_the_result_from_another_neighbour(length):
    rows = [" ".join([value] * length) for value in "1263"]
    world = Watched(complete(*rows), length=length, **EXACT)
    world.boot_all()
    while len(world.logged("tree")) < 4:
        world.run(500)
    root = root_of(world)
    orphan, carry = world.logged("tree", parent=root)[0]["node"], world.medium
    node = world.node(root)
    world.medium = lambda *d: [] if node.method.answer and d[:2] == (root, orphan) else carry(*d)
    world.settle(15)
    assert {(r.values[-1], r.partial, r.epoch) for r in world.results().values()} == {
        ("3.000", False, 0)
    }


def test_a_root_that_dies_between_epochs_costs_no_epoch():
    world = exact(complete(1, 1, 1, 1), period="20")
    world.run(19 * SECOND)
    world.switch_off(root_of(world))
    world.run(12 * SECOND)
    assert {(r.epoch, r.count) for r in world.results().values()} == {(1, 3)}
    assert world.logged("void") == []


@pytest.mark.parametrize("seed", range(60))
def test_fuzzed_messages_from_a_neighbour_never_crash_a_node(seed):
    chance, lies = random.Random(seed), []
    mode = chance.choice(("sum", "weighted", "variance", "histogram", "max"))
    world = exact(ring((1, 2, 4), (1, 2, 3)), mode=mode)
    kind = (wire.STAGE, wire.WAVE, wire.ECHO, wire.ROLL, wire.UP, wire.GO, wire.ANSWER)[seed % 7]

    def lie(message):
        lies.append(message)
        return mutated(chance, message) if chance.random() < 0.8 else message

    make_all_lie(world, kind, lie)
    world.run(SECOND // 5)
    assert lies


@pytest.mark.parametrize("mode", ["sum", "variance"])
def test_a_false_share_that_leaves_the_range_gives_no_result(monkeypatch, mode):
    monkeypatch.setattr(Masks, "draw", lambda *_: 0)  # so that the lie's effect is known
    world = exact(ring(("-10", "-10", "-10")), mode=mode, range=["-10", "10"])
    make_all_lie(world, wire.UP, lambda m: m[:6] + b"\x7f" * len(m[6:]))
    world.run(SECOND // 10)
    assert world.logged("overflow", node=root_of(world))
    assert world.logged("result") == []


@pytest.mark.parametrize(
    ("kind", "lie", "reason"),
    [
        (wire.ANSWER, lambda m: m[:-5] + b"\xff" * 5, "result-out-of-range"),
        (wire.ANSWER, lambda m: m[:7] + b"\x04" + m[8:], "result-out-of-range"),  # of two nodes
        (wire.ANSWER, lambda m: m + b"\x00", "malformed-message"),
        (wire.ROLL, lambda m: m[:5] + b"\x7e" + m[6:], "malformed-message"),
        (wire.ROLL, lambda m: m[:-1] + wire.integer(1 << 64, 9), "malformed-message"),  # its tags
        (wire.ROLL, lambda m: m[:1] + bytes(4) + m[5:], "out-of-turn"),  # of another root
        (wire.UP, lambda m: m + b"\x00", "malformed-message"),
    ],
)
def test_what_no_honest_neighbour_could_send_ends_its_session(kind, lie, reason):
    world = exact(ring((1, 2, 6)), mode="sum")
    make_all_lie(world, kind, lie)
    world.run(SECOND // 10)
    assert {event["reason"] for event in world.logged("session-down")} == {reason}
    assert {event["result"] for event in world.logged("result")} <= {"9.000"}


def test_a_tally_that_weighs_less_than_the_node_itself_ends_the_session():
    """Elements would be too narrow for that node's share."""
    world = exact(ring((1, 2, 6), weights=(1, 2, 3)), mode="weighted")
    light = Tally(3, 3, 1, False, 0).encode()
    make_all_lie(world, wire.ROLL, lambda message: message[:5] + light)
    world.run(SECOND)
    assert {event["reason"] for event in world.logged("session-down")} == {"malformed-message"}
