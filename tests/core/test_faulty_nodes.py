"""A node whose numbers are false: nobody else is blamed, and the fleet does not try for luck."""

import random

import pytest

from hushmean.exact.masks import Masks
from hushmean.exact.tally import Tally
from hushmean.link import wire
from hushmean.link.session import Session
from hushmean.link.timing import Backoff
from hushmean_host.graph.network import Network, ring
from hushmean_host.sim.lies import false_notice
from hushmean_host.sim.world import SECOND
from programs import Programs
from support import BOTH_METHODS_AND_DIALECTS, Watched, complete, make_lie, started

EXACT = {"method": "exact", "revise": False}
NAMES = [f"n{number}" for number in range(8)]
EIGHT = Network(
    dict.fromkeys(NAMES, "20"), [(NAMES[k], NAMES[k - d]) for k in range(8) for d in (1, 2)]
)
NARROW = {"mode": "sum", "range": ["0", "20"], "tolerance": "1", "decimals": 3}  # 1% of 3 bytes


def make_faulty(world, name, kind, change):
    for other in world.graph[name]:
        make_lie(world, name, other, kind, change)


def garble(world, name):
    chance = random.Random(2)
    make_faulty(world, name, wire.UP, lambda m: m[:6] + chance.randbytes(len(m[6:])))


def deepest(network, **settings):
    """A node that is as far from the root as any."""
    world = started(network, **settings)
    world.run(SECOND)
    parents = {event["node"]: event["parent"] for event in world.logged("tree")}

    def depth(name):
        return 1 + depth(parents[name]) if name else 0

    return max(parents, key=depth)


def blamed(world):
    return {e["peer"] for e in world.logged("session-down") if e["reason"] != "timeout"}


@pytest.mark.parametrize("revise", [False, True])
def test_a_garbage_share_stops_the_epoch_at_every_node(revise):
    world = started(EIGHT, **EXACT | NARROW | {"revise": revise})
    garble(world, deepest(EIGHT, **EXACT))
    world.run(30 * SECOND)
    world.boot("n3")
    world.run(30 * SECOND)
    assert world.logged("result") == []
    assert len(world.logged("overflow")) == 1
    stopped = [event["node"] for event in world.logged("paused", reason="false-share")]
    assert sorted(stopped) == sorted([*NAMES, "n3"])
    assert blamed(world) == set()


@pytest.mark.parametrize("step", [0, None])
def test_every_caller_is_told_why_and_the_next_step_works(step):
    fleet, faulty = Programs(EIGHT, **EXACT | NARROW), deepest(EIGHT, **EXACT)
    garble(fleet.world, faulty)
    for _ in range(1 + (step == 0)):  # asking the step again changes nothing
        assert fleet.ask(EIGHT.values, step) == {"NoResult"}
        assert {(str(e)[:25], e.step) for e in fleet.outcomes.values()} == {
            ("the shares did not add up", None if step is None else 1)
        }
    assert fleet.world.now < SECOND
    fleet.connect(faulty)
    fleet.world.run(SECOND)
    assert fleet.ask(EIGHT.values, None if step is None else 1) == {"160"}


def test_with_a_period_a_garbage_share_costs_its_own_epoch():
    world, faulty = started(EIGHT, period="10", **EXACT | NARROW), deepest(EIGHT, **EXACT)
    garble(world, faulty)
    world.run(SECOND)
    world.boot(faulty)
    world.run(24 * SECOND)
    assert {(e["epoch"], e["result"]) for e in world.logged("result")} == {(1, "160"), (2, "160")}


@pytest.mark.parametrize(
    ("count", "weight", "direct"),
    [((1 << 24) - 1,) * 2 + (True,), (1, 1 << 511, True), (1 << 20, 1 << 20, False)]
    + [((1 << 20) - below,) * 2 + (False,) for below in (1, 3)],
)
def test_a_huge_tally_is_blamed_on_its_sender_or_on_nobody(count, weight, direct):
    world, faulty = started(EIGHT, period="10", **EXACT), deepest(EIGHT, **EXACT)
    huge = Tally(count, weight, 1, False, 0).encode()
    make_faulty(world, faulty, wire.ECHO, lambda message: message[:5] + huge)
    world.run(25 * SECOND)
    assert blamed(world) == ({faulty} if direct else set())
    world.switch_off(faulty)
    world.run(30 * SECOND)
    assert len(world.logged("result", epoch=world.logged("result")[-8]["epoch"])) == 7
    assert {event["result"] for event in world.logged("result")} == {"20.000"}


def test_a_roll_that_only_a_grandchild_could_refute_is_refuted_by_the_child():
    network = ring([1] * 7, weights=[9] * 7)
    world = started(network, mode="weighted", **EXACT)
    light = Tally(3, 9 * 10**24, 10**24, False, 0).encode()
    for name in world.devices:
        make_faulty(world, name, wire.ROLL, lambda message: message[:5] + light)
    world.run(SECOND)
    assert len(blamed(world)) == 1


def announce(world, name, stage):
    for peer in world.node(name).peers:
        peer.send(false_notice(peer, stage))
        if stage[0] > 1 << 48:
            break  # one neighbour is enough
    world.deliver(name, None)


@BOTH_METHODS_AND_DIALECTS
@pytest.mark.parametrize(
    "stage",
    [
        ((1 << 56) - 1, 1, 0), ((1 << 48) + (1 << 16), 1, 0),
        (0, (1 << 56) - 1, 0), (0, 9, (1 << 56) - 1), (1, (1 << 56) - 1, 0),
    ],
    ids=str,
)  # fmt: skip
def test_no_stage_uses_the_numbers_up(method, stage):
    world = started(complete(1, 2, 3, 4, 5), period="5", **method)
    world.run(3 * SECOND)
    announce(world, "n5", stage)
    world.run(SECOND // 100)
    world.switch_off("n5")
    world.run(30 * SECOND)
    world.boot("n1")  # and has to find the fleet, however far it has been led
    world.run(20 * SECOND)
    assert {event["result"] for event in world.logged("result")[-8:]} == {"2.500"}
    assert blamed(world) <= {"n5"}


def test_a_false_distance_in_a_survey_is_blamed_on_its_sender():
    world = started(ring(range(5)), key_bits=256, encrypt="first-round")

    def far(message):
        return message[:2] + bytes(4) + wire.count((1 << 56) - 1) + message[7:]

    for kind in (wire.QUERY, wire.REPLY):
        make_faulty(world, "n1", kind, far)
    world.run(SECOND)
    assert blamed(world) == {"n1"}


def test_a_child_that_sends_sums_for_many_epochs_is_the_one_blamed():
    world = started(complete(1, 2, 3), period="5", **EXACT)
    world.run(SECOND)
    child = world.logged("tree", children=[])[0]
    parent = next(p for p in world.node(child["node"]).peers if p.name == child["parent"])
    for epoch in (1, 2, 3, 4):
        parent.send(wire.counts((wire.UP, 0, 1, 0, epoch, 0)))
    world.deliver(child["node"], None)
    world.run(6 * SECOND)
    assert blamed(world) == {child["node"]}


def test_no_mask_can_be_drawn_twice():
    session = Session(bytes(80), True, bytes(7), print, Backoff(1, 64))
    masks = Masks(session, (0, 1, 0), True)
    assert masks.draw(1, 0, 0, 8) != masks.draw(1, 0, 1, 8)
    for again in (masks, Masks(session, (0, 1, 0), True)):
        for place in ((1, 0, 1), (1, 0, 0), (0, 3, 3)):
            with pytest.raises(RuntimeError, match="has been used"):
                again.draw(*place, 8)


@pytest.mark.parametrize("guarded", [True, False])
def test_a_pruning_after_the_result_brings_no_second_share_under_the_same_masks(
    monkeypatch, guarded
):
    if not guarded:
        monkeypatch.setattr(Session, "spend", lambda self, label: None)
    world, headers = started(ring(range(6)), method="exact", period="10"), []
    leaf = deepest(ring(range(6)), method="exact")
    make_faulty(world, leaf, wire.UP, lambda message: headers.append(message[:6]) or message)
    world.run(12 * SECOND)
    announce(world, world.logged("tree", node=leaf)[0]["parent"], (1, 0, 1))
    world.run(SECOND)
    assert (len(set(headers)) == len(headers)) == guarded


@pytest.mark.parametrize(("min_nodes", "results"), [("all", set()), (3, {"21.000"})])
def test_all_needs_every_relayed_edge(min_nodes, results):
    """Or a mended star's hub could choose which groups' sums it sees."""
    leaves = ring(range(1, 7))
    spokes = [("hub", name) for name in leaves.values]
    network = Network({"hub": "0", **leaves.values}, spokes + leaves.edges)
    network.relays = dict.fromkeys(map(frozenset, leaves.edges), "hub")
    world = Watched(network, mode="sum", min_nodes=min_nodes, **EXACT)
    send, dropped = world._send, [{"n1", "n2"}, {"n3", "n4"}]
    world._send = lambda a, hop, b, *rest: {a, b} in dropped or send(a, hop, b, *rest)
    world.boot_all()
    assert set(world.settle(30).values()) - {None} == results
    assert bool(world.logged("interaction")) == bool(results)
    dropped.clear()
    assert set(world.settle(30).values()) == {"21.000"}


@pytest.mark.parametrize(("chord", "warned"), [([], [("c", "a")]), ([("a", "p")], [])])
def test_a_node_without_a_reading_logs_whose_guard_it_leaves_short(chord, warned):
    edges = [("a", "c"), ("a", "x"), ("c", "x"), ("x", "p"), ("x", "q"), ("p", "q"), *chord]
    world = Watched(Network(dict.fromkeys("acxpq", "1"), edges), **EXACT)
    world.read = lambda name, epoch: None if name == "c" else "1"
    world.boot_all()
    assert set(world.settle(20).values()) == {"1.000 (partial)"}
    assert [(e["node"], e["peer"]) for e in world.logged("exposed", reason="no-reading")] == warned
