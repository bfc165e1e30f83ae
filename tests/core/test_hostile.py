"""Datagrams that are not what they claim, and neighbours that lie."""

import random

import pytest

from hushmean.errors import Violation
from hushmean.link import edhoc, wire
from hushmean.link.session import Session
from hushmean.link.timing import Backoff
from hushmean_host.graph.network import leads, ring
from hushmean_host.sim.world import SECOND
from support import Watched, make_lie, mutated

ALL_RIGHT = dict.fromkeys(("n1", "n2", "n3", "n4"), "3.750")
LEAD, FOLLOWER = ("n1", "n2") if leads("n1", "n2") else ("n2", "n1")


def running(**settings):
    world = Watched(ring((1, 2, 4, 8)), **settings)
    world.boot_all()
    world.run_to_round(3)
    return world


def snapshot(value, seen=None):
    """Everything reachable from one of the core's objects, but for the count of drops."""
    seen = set() if seen is None else seen
    if isinstance(value, list | tuple):
        return [snapshot(item, seen) for item in value]
    if isinstance(value, dict):
        return {key: snapshot(item, seen) for key, item in value.items() if key != "dropped"}
    if type(value).__module__.startswith("hushmean.") and id(value) not in seen:
        seen.add(id(value))
        return snapshot(vars(value), seen)
    return value if isinstance(value, int | bytes | str | None) else id(value)


def last_sealed(world, sender, recipient):
    sealed = [d for a, b, d in world.sent if (a, b) == (sender, recipient) and d[0] & 15 == 0]
    return max(sealed[2:-3], key=len)


def inject(datagram, n):
    """Section V-B's attack, on the bytes where the ciphertext lies."""
    forged = int.from_bytes(datagram[-144:-16]) * (1 + 1000 * n) % n**2
    return datagram[:-144] + forged.to_bytes(128) + datagram[-16:]


def from_a_like_fleet(**settings):
    return last_sealed(running(**settings), LEAD, FOLLOWER)


MISCHIEF = {
    "altered": ("forged", lambda w, d: d[:40] + bytes([d[40] ^ 1]) + d[41:]),
    "altered counter": ("forged", lambda w, d: d[:7] + b"\x7f" + d[8:]),
    "injected": ("forged", lambda w, d: inject(d, w.node(LEAD).method.key.n)),
    "replayed": ("replayed", lambda w, d: d),
    "reflected": ("reflected", lambda w, d: last_sealed(w, FOLLOWER, LEAD)),
    "reflected, renamed": ("forged", lambda w, d: d[:7] + last_sealed(w, FOLLOWER, LEAD)[7:]),
    "cut in the header": ("truncated", lambda w, d: d[:5]),
    "cut in the tag": ("truncated", lambda w, d: d[:20]),
    "cut at the end": ("forged", lambda w, d: d[:-1]),
    "oversized": ("oversized", lambda w, d: d + bytes(2000)),
    "a later version": ("wrong-version", lambda w, d: b"\x20" + d[1:]),
    "another fleet": ("wrong-fleet", lambda w, d: from_a_like_fleet(id="other")),
    "other settings": ("wrong-fleet", lambda w, d: from_a_like_fleet(mode="max")),
    "a stranger": ("unknown-sender", lambda w, d: from_a_like_fleet(seed=2)),
    "swapped keys": ("forged", lambda w, d: d[:7] + from_a_like_fleet(seed=2)[7:]),
    "swapped keys, knocking": (
        "forged",
        lambda w, d: b"\x11" + d[1:7] + running(seed=2).sent[0][2][7:],
    ),
}


@pytest.mark.parametrize("name", MISCHIEF)
def test_a_bad_datagram_is_counted_and_changes_nothing(name):
    world = running()
    reason, make = MISCHIEF[name]
    datagram, node = make(world, last_sealed(world, LEAD, FOLLOWER)), world.node(FOLLOWER)
    node.dropped.clear()
    before = snapshot(node)
    node.receive(datagram)
    assert node.dropped == {reason: 1}
    assert snapshot(node) == before
    assert world.settle() == ALL_RIGHT


def test_the_snapshot_sees_a_good_datagram():
    world = running()
    before = snapshot(world.node(FOLLOWER))
    world.run(5000)
    assert snapshot(world.node(FOLLOWER)) != before


def test_replayed_handshakes_cost_no_public_key_work_and_end_no_session(monkeypatch):
    world = running()
    world.boot("n1")
    world.boot("n2")
    assert world.settle(5) == ALL_RIGHT
    handshakes = [(to, d) for _, to, d in world.sent if d[0] & 15 != wire.SEALED]
    assert {d[0] & 15 for _, d in handshakes} == set(range(wire.KNOCK, wire.EDHOC_3 + 1))
    monkeypatch.setattr(edhoc.Edhoc, "__init__", None)
    world.events.clear()
    for to, datagram in handshakes * 30:
        world.deliver(to, datagram)
        world.run(1000)
    assert world.settle() == ALL_RIGHT
    assert world.events == []


def test_a_node_rejoins_through_a_flood_of_old_handshakes():
    world = running()
    old = [(to, d) for _, to, d in world.sent if d[0] & 15 != wire.SEALED]
    world.boot("n1")
    for _ in range(200):
        for to, datagram in old:
            world.deliver(to, datagram)
        world.run(5000)
    assert world.settle(0) == ALL_RIGHT
    assert len(world.logged("session-up", node="n1")) == 4  # two before the reboot, two after


def test_fuzzed_datagrams_are_all_dropped():
    world, chance = running(), random.Random(1)
    corpus = [datagram for _, to, datagram in world.sent if to == "n1"]
    node = world.node("n1")
    node.dropped.clear()
    before, tried = snapshot(node), 0
    for _ in range(20_000):
        datagram = mutated(chance, chance.choice(corpus))
        if datagram not in corpus:
            node.receive(datagram)
            tried += 1
    assert sum(node.dropped.values()) == tried
    assert snapshot(node) == before


def with_ciphertext(make):
    return lambda world: lambda m: m[:-128] + make(world.node(LEAD).method.key).to_bytes(128)


def simply(change):
    return lambda world: change


LIES = {
    "even modulus": (wire.KEY, "malformed-key", simply(lambda m: m[:64] + b"\x02" + m[65:])),
    "short modulus": (wire.KEY, "malformed-key", simply(lambda m: m[:1] + b"\x00" + m[2:])),
    "base of one": (wire.KEY, "malformed-key", simply(lambda m: m[:65] + (1).to_bytes(128))),
    "cut key": (wire.KEY, "malformed-message", simply(lambda m: m[:-1])),
    "zero": (wire.QUERY, "malformed-ciphertext", with_ciphertext(lambda key: 0)),
    "n squared": (wire.QUERY, "malformed-ciphertext", with_ciphertext(lambda key: key.n**2)),
    "wrong round": (wire.QUERY, "out-of-turn", simply(lambda m: m[:1] + b"\x09" + m[2:])),
    "huge flow": (
        wire.FLOW,
        "flow-out-of-range",
        simply(lambda m: m[:2] + wire.integer(1 << 200, 26)),
    ),
    "no weight": (wire.STAGE, "malformed-message", simply(lambda m: m[:5] + wire.integer(0, 0))),
    "huge plaintext": (
        wire.REPLY,
        "plaintext-out-of-range",
        with_ciphertext(lambda key: key.encrypt(1 << 300, random.Random(1).randbytes)),
    ),
    "random ciphertext": (wire.REPLY, "plaintext-out-of-range", with_ciphertext(lambda key: 12345)),
}


@pytest.mark.parametrize("name", LIES)
def test_a_malformed_message_ends_that_session_with_its_reason(name):
    kind, reason, lie = LIES[name]
    liar, victim = (FOLLOWER, LEAD) if kind == wire.REPLY else (LEAD, FOLLOWER)
    world = Watched(ring((1, 2, 4, 8)), allow_exposed=True)
    world.boot_all()
    key = world.node(victim).method.key
    make_lie(world, liar, victim, kind, lie(world))
    world.run(SECOND)
    assert [(e["peer"], e["reason"]) for e in world.logged("session-down")] == [(liar, reason)]
    retired = kind == wire.REPLY
    assert len(world.logged("key-retired")) == retired
    assert (world.node(victim).method.key is not key) == retired
    assert world.node(victim).dropped["barred"] > 0


def test_the_fleet_goes_on_once_a_liar_has_left():
    world = Watched(ring((1, 2, 4, 8)), allow_exposed=True)
    world.boot_all()
    make_lie(world, FOLLOWER, LEAD, wire.REPLY, LIES["huge plaintext"][2](world))
    world.run(SECOND)
    world.switch_off(FOLLOWER)
    rest = set(ALL_RIGHT) - {FOLLOWER}
    expected = f"{float(world.network.answer('average', rest)):.3f} (partial)"
    assert world.settle() == dict.fromkeys(rest, expected)


def test_a_result_outside_the_range_is_not_passed_on():
    world = running()
    world.node("n1").peers[0].send(bytes([wire.DONE, 0]) + wire.integer(11 * 10**6, 3))
    world.run(SECOND)
    assert [e["reason"] for e in world.logged("session-down")] == ["result-out-of-range"]
    assert world.logged("result") == []


def test_a_query_that_has_no_inverse_ends_the_session():
    """Only the paper profile's first couplings can be negative, and so need one."""
    reasons = set()
    for seed in range(8):
        world = Watched(ring((1, 2, 4, 8)), seed, profile="paper")
        world.boot_all()
        prime = with_ciphertext(lambda key: key.numbers()[0])
        make_lie(world, LEAD, FOLLOWER, wire.QUERY, prime(world))
        world.run(SECOND // 10)
        reasons |= {event["reason"] for event in world.logged("session-down", node=FOLLOWER)}
    assert reasons == {"malformed-ciphertext"}


def test_a_neighbour_that_floods_a_round_is_cut_off():
    world = running()
    for _ in range(5):
        world.node("n1").peers[0].send(bytes([wire.QUERY, 99]))
    victim = world.node(world.node("n1").peers[0].name)
    for _, datagram in world.node("n1").outgoing:
        victim.receive(datagram)  # with no turn in between, in which it could read one
    assert [e["reason"] for e in victim.events if e["event"] == "session-down"] == ["out-of-turn"]


def test_a_neighbour_that_never_acknowledges_cannot_fill_the_heap():
    heard = []
    ours = Session(bytes(80), True, bytes(7), [].append, Backoff(1, 64))
    theirs = Session(bytes(80), False, bytes(7), heard.append, Backoff(1, 64))
    theirs.tend(0)
    for _ in range(9):
        ours.send(b"message", 0)
    with pytest.raises(Violation, match="unacknowledged"):
        ours.deliver(ours.open(heard[0]), 0)


def test_a_handshake_message_in_the_wrong_role_is_dropped():
    world = running()
    link, victim = (
        world.node(FOLLOWER).peers[0].link,
        world.node(world.node(FOLLOWER).peers[0].name),
    )
    kind = wire.EDHOC_2 if link._lead else wire.EDHOC_1
    victim.receive(link._send(kind, bytes(8), bytes(8)))
    assert victim.dropped["wrong-role"] == 1


def test_the_paper_profile_checks_each_signature():
    world = running(profile="paper")
    session = world.node("n1").peers[0].session
    session.send(bytes([wire.DONE, 0]) + wire.integer(5, 1) + bytes(64), world.now)
    world.run(SECOND)
    assert [e["reason"] for e in world.logged("session-down")] == ["bad-signature"]


@pytest.mark.parametrize("seed", range(150))
def test_fuzzed_messages_from_a_neighbour_never_crash_a_node(seed):
    chance = random.Random(seed)
    world = Watched(
        ring((1, 2, 4)),
        key_bits=256,
        mode=chance.choice(("average", "max")),
        profile=chance.choice(("hardened", "hardened", "paper")),
        encrypt=chance.choice(("every-round", "first-round")),
    )
    world.boot_all()
    lies = []
    kind = chance.choice((wire.KEY, wire.STAGE, wire.QUERY, wire.REPLY))

    def lie(message):
        lies.append(message)
        return mutated(chance, message) if chance.random() < 0.7 else message

    for liar, victim in (("n1", "n2"), ("n2", "n1")):
        make_lie(world, liar, victim, kind, lie)
    world.run(SECOND // 10)
    assert lies
