"""Dialect 3: a result on time, whoever is missing. All times here are the simulator's."""

import random

import pytest

from hushmean.epochs import table
from hushmean.exact import checksum
from hushmean.exact.masks import Veil
from hushmean.link import wire
from hushmean.settings import SettingError
from hushmean.settings.schema import read_settings
from hushmean_host.graph.network import Network, ring
from hushmean_host.sim.world import SECOND
from programs import Programs
from support import BOTH_METHODS, Watched, complete, make_lie, mutated, started

DEADLINE = 2
EXACT = {"method": "exact", "revise": False, "deadline": DEADLINE}
FOUR = {"n1": 1, "n2": 2, "n3": 3, "n4": 4}
THREE = {"n1": 1, "n2": 2, "n3": 3}
NOON = 1_800_000_000


def four(method, steps=(0,)):
    fleet = Programs(complete(0, 0, 0, 9), **method | {"deadline": DEADLINE})
    for step in steps:
        assert fleet.ask(FOUR, step) == {"2.500"}
    return fleet


def timed(fleet, readings, step):
    start = fleet.world.now
    return fleet.ask(readings, step), (fleet.world.now - start) / SECOND


def on_the_clock(network, **settings):
    world = Watched(network, **EXACT | {"period": "60", "aligned": True} | settings)
    world.origin = (NOON - 10) * SECOND
    return world


@BOTH_METHODS
@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("mishap", [Programs.kill, Programs.close, lambda fleet, name: None])
def test_a_node_that_dies_leaves_or_idles_costs_one_deadline_once(method, named, mishap):
    fleet = four(method)
    mishap(fleet, "n4")
    results, times = zip(
        *(timed(fleet, THREE, n if named else None) for n in (1, 2, 3)), strict=True
    )
    assert results == ({"2.000 (partial)"},) * 3
    assert DEADLINE <= times[0] < DEADLINE + 0.5
    assert max(times[1:]) < 0.5
    named_absent = {
        (e["peer"], e["epoch"]) for e in fleet.world.logged("left-out", reason="absent")
    }
    assert named_absent == {("n4", 1), ("n4", 2), ("n4", 3)}


@BOTH_METHODS
def test_a_late_node_is_told_the_result_and_the_step_and_comes_back(method):
    fleet = four(method)
    for step in (1, 2, 3):
        fleet.ask(THREE, step)
    assert fleet.ask({"n4": 4}, 1) == {"NoResult"}
    assert (fleet.outcomes["n4"].step, fleet.desks["n4"].step) == (4, 4)
    assert fleet.ask({"n4": 4}, 3) == {"2.000 (partial)"}
    fleet.begin(THREE, 4)
    fleet.world.run(SECOND)
    assert fleet.ask({"n4": 4}, 4) == fleet.finish() == {"2.500"}


@BOTH_METHODS
def test_a_node_left_with_too_few_stays_open_to_those_who_come_later(method):
    fleet = four(method)
    for name in THREE:
        fleet.begin({name: THREE[name]}, 1)
        fleet.world.run(5 * DEADLINE * SECOND)
    assert fleet.finish(THREE) == {"2.000 (partial)"}


def test_one_neighbour_that_is_ahead_ends_no_call_that_late_ones_can_save():
    fleet = four(EXACT)
    fleet.begin({"n4": 4}, 2)
    fleet.begin({"n1": 1}, 1)
    fleet.world.run(5 * DEADLINE * SECOND)
    assert fleet.ask({"n2": 2, "n3": 3}, 1) == fleet.finish(["n1"]) == {"2.000 (partial)"}


@BOTH_METHODS
@pytest.mark.parametrize(
    ("mishap", "seconds"), [(Programs.kill, DEADLINE), (Programs.close, DEADLINE), (None, 20)]
)
def test_programs_a_step_apart_meet_though_a_node_is_missing(method, mishap, seconds):
    """One that is still there could save the step, so it is waited for until the timeout."""
    fleet = four(method)
    if mishap:
        mishap(fleet, "n4")
    start = fleet.world.now
    fleet.begin({"n3": 3}, 2)
    assert fleet.ask({"n1": 1, "n2": 2}, 1, 20) == {"NoResult"}
    assert fleet.world.now - start == pytest.approx(seconds * SECOND, abs=SECOND)
    assert {(fleet.outcomes[n].step, fleet.outcomes[n].spent) for n in ("n1", "n2")} == {(2, False)}
    assert fleet.ask({"n1": 1, "n2": 2}, 2) == fleet.finish(["n3"]) == {"2.000 (partial)"}


@BOTH_METHODS
@pytest.mark.parametrize("lasting", [True, False])
def test_restarted_programs_find_the_fleets_step_from_one_that_waits_there(method, lasting):
    fleet = four(method, steps=(49,))
    if not lasting:
        fleet.close("n3")
        fleet.reconnect("n3")
    for name in ("n1", "n2", "n4"):
        fleet.kill(name)
    fleet.begin({"n3": 3}, 50)
    fleet.world.run(3 * DEADLINE * SECOND)
    for name in ("n1", "n2"):
        fleet.connect(name)
    assert timed(fleet, {"n1": 1, "n2": 2}, 0) == ({"NoResult"}, pytest.approx(DEADLINE, abs=1))
    assert [fleet.outcomes[name].step for name in ("n1", "n2")] == [50, 50]
    assert fleet.ask({"n1": 1, "n2": 2}, 50) == fleet.finish(["n3"]) == {"2.000 (partial)"}


def test_a_program_that_counts_from_0_again_turns_nobody_away_by_its_old_results():
    fleet = four(EXACT, steps=(49,))
    for name in FOUR:
        fleet.close(name)
    for name in FOUR:
        fleet.reconnect(name)
    fleet.begin({"n1": 1, "n2": 2}, 0)
    fleet.world.run(5 * DEADLINE * SECOND)
    assert fleet.ask({"n3": 3}, 0) == fleet.finish(["n1", "n2"]) == {"2.000 (partial)"}


@pytest.mark.parametrize(("ahead", "timeout"), [(10**9, 20), (2, DEADLINE / 2)])
def test_a_death_leads_nobody_to_a_wild_step_nor_on_before_the_deadline(ahead, timeout):
    fleet = four(EXACT)
    fleet.kill("n4")
    fleet.begin({"n3": 3}, ahead)
    assert fleet.ask({"n1": 1, "n2": 2}, 1, timeout) == {"NoResult"}
    assert [fleet.outcomes[name].step for name in ("n1", "n2")] == [1, 1]


def test_a_step_that_was_given_up_cannot_be_asked_again_by_a_detour():
    fleet = Programs(complete(*range(5)), **EXACT)
    world, carry = fleet.world, fleet.world.medium
    world.medium = lambda sender, *rest: [] if world.node(sender).result else carry(sender, *rest)
    assert fleet.ask(THREE, 0) == {"2.000 (partial)", "NoResult"}
    name = next(name for name in THREE if fleet.said(name) == "NoResult")
    assert (fleet.outcomes[name].spent, fleet.outcomes[name].step) == (True, 1)
    fleet.ask({name: 7}, 1, 1)
    fleet.begin({name: 7}, 0, 9)
    world.run(SECOND // 2)
    assert fleet.ask({"n4": 4, "n5": 5}, 0, 9) == fleet.finish([name]) == {"NoResult"}


def test_an_answer_that_a_neighbour_could_not_take_is_given_again():
    """As when it was still bound. Nothing that it was sent has been acknowledged yet."""
    fleet = four(EXACT)
    fleet.ask(THREE, 1)
    courier, ignored = fleet.world.node("n4").courier, []
    receive = courier.receive
    courier.receive = lambda peer, m: receive(peer, m) if peer in ignored else ignored.append(peer)
    carry = fleet.world.medium
    fleet.world.medium = lambda *datagram: [] if datagram[1] == "n4" else carry(*datagram)
    assert fleet.ask({"n4": 4}, 1, 0.01) == {"NoResult"}
    fleet.world.medium = carry
    assert fleet.ask({"n4": 4}, 1, 1) == {"2.000 (partial)"}
    assert ignored


@pytest.mark.parametrize("aligned", [False, True])
def test_an_attempt_that_is_slower_than_the_period_still_ends(aligned):
    world = on_the_clock(ring((1, 2, 6)), mode="max", period="1", deadline="0.9", aligned=aligned)
    world.devices["n1"].step_time = SECOND // 10
    world.boot_all()
    world.run(9 * SECOND)
    epochs = [event["epoch"] for event in world.logged("result", node="n2", result="6.000")]
    assert 2 <= len(epochs) < 8


def test_a_latecomer_does_not_restart_an_attempt():
    fleet = Programs(complete(0, 0, 0, 9), mode="max", **EXACT)
    fleet.begin(THREE, 0)
    assert fleet.world.run(9 * SECOND, lambda: fleet.world.logged("attempt"))
    assert fleet.ask({"n4": 4}, 0) == fleet.finish() == {"3.000 (partial)"}
    assert len(fleet.world.logged("attempt")) == 3


@BOTH_METHODS
def test_a_wild_step_costs_the_rest_nothing_and_its_node_can_come_back(method):
    fleet = four(method)
    fleet.begin({"n4": 4}, 10**9, 5)
    assert timed(fleet, THREE, 1) == ({"2.000 (partial)"}, pytest.approx(0, abs=0.5))
    fleet.finish()
    fleet.ask(FOUR, 2)
    assert fleet.ask(FOUR, 3) == {"2.500"}


@pytest.mark.parametrize("deadline", [None, DEADLINE])
@pytest.mark.parametrize("step", [1, None])
@BOTH_METHODS
def test_a_node_that_abstains_gets_the_others_result_and_delays_nobody(method, step, deadline):
    fleet = Programs(complete(0, 0, 0, 9), **method, deadline=deadline)
    fleet.ask(FOUR, 0)
    assert timed(fleet, {**THREE, "n4": None}, step) == (
        {"2.000 (partial)"},
        pytest.approx(0, abs=0.5),
    )
    assert fleet.ask(FOUR, step and 2) == {"2.500"}


def test_a_node_logs_it_if_its_guard_counts_on_one_that_abstains():
    fleet = Programs(ring([0, 0, 0, 9]), **EXACT)
    assert fleet.ask({**THREE, "n4": None}, 0) == {"2.000 (partial)"}
    assert {(e["node"], e["peer"]) for e in fleet.world.logged("exposed")} == {
        ("n1", "n2"),
        ("n3", "n2"),
    }


@pytest.mark.parametrize("dead", [[], ["n5"]])
def test_nothing_is_sent_between_epochs(dead):
    world = on_the_clock(complete(1, 2, 3, 4, 5), period="900")
    world.boot_all()
    world.run(20 * SECOND)
    for name in dead:
        world.switch_off(name)
    world.run(910 * SECOND)
    sent = len(world.sent)
    world.run(870 * SECOND)
    assert len(world.sent) == sent
    world.run(20 * SECOND)
    assert [e["count"] for e in world.logged("result", node="n1")] == [5, *[5 - len(dead)] * 2]
    assert len(world.logged("session-up")) == 20


def test_epochs_begin_on_the_clock_whenever_nodes_boot():
    world, read_at = on_the_clock(complete(1, 2, 3, 4)), []
    world.read = lambda name, epoch: read_at.append(world.now // SECOND) or "1"
    for delay, name in zip((0, 3, 6, 25), FOUR, strict=True):
        world.at(delay * SECOND, lambda name=name: world.boot(name))
    world.run(140 * SECOND)
    assert read_at == [10] * 3 + [70] * 4 + [130] * 4
    assert world.node("n1").result.time == NOON + 120
    assert [(e["epoch_time"], e["count"]) for e in world.logged("result", node="n1")] == [
        (NOON, 3), (NOON + 60, 4), (NOON + 120, 4),
    ]  # fmt: skip


@pytest.mark.parametrize(("mode", "result", "least"), [("sum", "6.000", 6), ("max", "3.000", 3)])
def test_a_node_that_keeps_rebooting_is_named_and_soon_costs_no_epoch(mode, result, least):
    """A maximum binds a node from its first digit, so each neighbour may lose one epoch to it."""
    world = started(complete(1, 2, 3, 0), mode=mode, period="0.5", **EXACT | {"deadline": "0.2"})
    for moment in range(22_000, 3 * SECOND, SECOND // 25):
        world.at(moment, lambda: world.boot("n4"))
    world.run(3 * SECOND - 1)
    results = [e["result"] for e in world.logged("result", node="n1")]
    assert (set(results), len(results) >= least) == ({result}, True)
    assert {e["peer"] for e in world.logged("left-out", reason="restarting")} == {"n4"}


@pytest.mark.parametrize("mode", ["sum", "max"])
def test_every_flipped_bit_of_a_share_stops_the_step_for_all(mode):
    settings = {"mode": mode, "range": ["0", "10"], "tolerance": "1", "decimals": 2}
    for bit in range(0, 80 if mode == "sum" else 1024, 1 if mode == "sum" else 37):
        fleet = Programs(ring([0] * 3), **EXACT | settings)

        def flip(message, bit=bit):
            share = int.from_bytes(message[6:]) ^ 1 << bit
            return message[:6] + share.to_bytes(len(message) - 6)

        for liar, victim in (
            ("n2", "n1"),
            ("n1", "n3"),
            ("n3", "n2"),
        ):  # whoever is the root, one is its child
            make_lie(fleet.world, liar, victim, wire.UP, flip)
        assert fleet.ask(THREE, 0) == {"NoResult"}
        assert {str(e)[:25] for e in fleet.outcomes.values()} == {"the shares did not add up"}


def test_without_the_checksum_some_flipped_bits_pass(monkeypatch):
    monkeypatch.setattr(checksum, "_PRIME", 1)
    with pytest.raises(AssertionError):
        test_every_flipped_bit_of_a_share_stops_the_step_for_all("sum")


def long_step(victim, pieces):
    """The victim dies once that many pieces have gone up the tree."""
    names = [f"n{number}" for number in range(6)]
    edges = [(names[k], names[k - d]) for k in range(6) for d in (1, 2)]
    fleet = Programs(Network(dict.fromkeys(names, "99"), edges), mode="sum", length=2500, **EXACT)
    fleet.begin({name: " ".join([str(2**k)] * 2500) for k, name in enumerate(names)}, 0)
    while sum(len(datagram) > 900 for *_, datagram in fleet.world.sent) < pieces:
        fleet.world.run(1000)
    fleet.kill(names[victim])
    return {text[-16:] for text in fleet.finish()}


@pytest.mark.parametrize("victim", range(6))
def test_a_death_in_mid_vector_costs_no_epoch(victim):
    assert long_step(victim, 25) == {f"{63 - 2**victim}.000 (partial)"}


@pytest.mark.parametrize("veiled", [True, False])
def test_the_root_can_add_nothing_up_before_it_says_go(monkeypatch, veiled):
    if not veiled:
        monkeypatch.setattr(Veil, "over", lambda *_: 0)
    world = started(ring((1, 2, 6)), mode="sum", **EXACT)
    for name in world.devices:
        for other in world.graph[name]:
            make_lie(world, name, other, wire.GO, lambda message: bytes([wire.REST, 0]))
    world.run(SECOND)
    root = world.node(world.logged("tree", parent=None)[0]["node"]).method
    assert (root._held[0] % checksum._PRIME != 0) == veiled
    assert world.logged("result") == []


@pytest.mark.parametrize("seed", range(56))
def test_fuzzed_messages_from_a_neighbour_never_crash_a_node(seed):
    chance, lies = random.Random(seed), []
    world = started(ring((1, 2, 4)), mode=chance.choice(("sum", "variance", "max")), **EXACT)
    kind = (wire.STAGE, wire.WAVE, wire.ECHO, wire.UP, wire.GO, wire.SEED, wire.ANSWER)[seed % 7]

    def lie(message):
        lies.append(message)
        return mutated(chance, message) if chance.random() < 0.8 else message

    for liar, victim in [*world.graph.edges, *map(reversed, world.graph.edges)]:
        make_lie(world, liar, victim, kind, lie)
    world.run(SECOND // 5)
    assert lies


def test_a_bound_node_has_no_retry_of_its_own():
    assert len(table.MOVES) == table.STATES * (table.TIME_UP + 1)
    bound = table.MOVES[table.BOUND :: table.STATES] + table.MOVES[table.STRANDED :: table.STATES]
    assert set(bound) == {0, table.FOLLOW, table.STRAND, table.GIVE_UP}
    assert not any(table.MOVES[table.OVER :: table.STATES])


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ({"revise": True}, "deadline needs revise = false"),
        ({"deadline": 0}, "deadline must be at least 0.001"),
        ({"period": 2}, "deadline must be shorter than the period"),
        ({"aligned": True}, "aligned needs a deadline, and a period of whole seconds"),
        ({"aligned": True, "period": "2.5"}, "aligned needs"),
    ],
)
def test_settings_that_cannot_work_are_refused(given, complaint):
    with pytest.raises(SettingError, match=complaint):
        read_settings(EXACT | given)


def test_deadlines_may_differ_and_grids_may_not():
    def digest(**more):
        return read_settings(EXACT | more).digest

    assert (
        digest() == digest(deadline=9) != read_settings({"method": "exact", "revise": False}).digest
    )
    assert len({digest(), digest(period=5, aligned=True), digest(period=6, aligned=True)}) == 3
