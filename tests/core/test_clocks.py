"""Time in aligned fleets."""

from collections import Counter

import pytest

from hushmean.link import wire
from hushmean.question.calls import Calls
from hushmean_host.sim.world import LATENCY, SECOND
from support import complete, make_lie
from timed import NOON, PERIOD, Timed, band, booted, five


def test_one_source_keeps_distant_boards_on_the_clock_in_few_datagrams():
    world = Timed(band(16), ["n1"])
    for device in world.devices.values():
        device.drift, device.wraps_at = world.chance.randint(-100, 100), 20 * SECOND
    world.boot_all()
    assert world.epochs(2) == {name: [16, 16] for name in world.devices}
    world.sent.clear()
    assert world.epochs(4) == {name: [16] * 4 for name in world.devices}
    assert max(Counter(sender for sender, *_ in world.sent).values()) <= 150
    assert max(map(world.off_the_clock, world.devices)) < 0.5
    assert {result.time for result in world.results().values()} == {NOON + 5 * PERIOD}
    assert not world.logged("clock-out")


def test_a_program_that_makes_calls_is_a_source_too():
    world = booted(complete(1, 1, 1, 1), ["n1"])
    world.boot("n1", Calls())
    world.epochs(1)
    assert world.node("n2").result.time == NOON


@pytest.mark.parametrize("skew", [1.2, -1.2, 3, -3, 400, -PERIOD, 10**9])
@pytest.mark.parametrize("sources", [5, 3])
def test_a_wrong_clock_is_named_and_absent_until_it_is_set(skew, sources):
    world = booted(five(), [f"n{n + 1}" for n in range(sources)], {"n1": skew})
    assert world.epochs(3) == {f"n{n}": [4, 4, 4] for n in range(2, 6)}
    assert {(e["node"], e["seconds"]) for e in world.logged("clock-out")} == {("n1", round(skew))}
    assert world.off_the_clock("n5") < 0.1
    world.run((PERIOD - 30) * SECOND + SECOND // 4)
    assert world.node("n2").result.time == NOON + 3 * PERIOD  # so nobody waited for it
    world.devices["n1"].skew = 0
    assert world.epochs(2)["n1"][-1] == 5


def test_clocks_that_agree_are_never_asked():
    world, asked = booted(five(), five().values, {"n1": 0.2, "n2": -0.2}), []
    for other in ("n1", "n3"):
        make_lie(world, "n2", other, wire.TIME, lambda message: asked.append(message) or message)
    assert (world.epochs(2)["n1"], asked) == ([5, 5], [])
    world.devices["n2"].skew = 2 * SECOND
    world.epochs(1)
    assert asked


def test_a_wrong_neighbour_that_answers_first_misleads_no_board():
    world = Timed(five(), ["n1", "n2", "n3"], {"n1": 28})
    for name, second in {"n1": 0, "n4": 0, "n5": 0, "n2": 3, "n3": 4}.items():
        world.at(second * SECOND, lambda name=name: world.boot(name))
    assert world.epochs(2)["n5"] == [4, 4]
    assert world.off_the_clock("n5") < 0.1


def test_a_board_keeps_its_time_against_the_only_neighbour_that_is_left():
    world = booted(complete(1, 1, 1, 1), ["n1", "n2", "n3"])
    world.epochs(1)
    world.switch_off("n2")
    world.switch_off("n3")
    world.devices["n1"].skew = 100 * SECOND
    world.epochs(2)
    assert len([1 for _, name, _ in world.taken if name == "n4"]) == 3
    assert world.off_the_clock("n4") < 0.1


def test_boards_do_not_outvote_their_only_source_for_ever():
    world = booted(five(), ["n1"], {"n1": -200})
    world.epochs(2)
    world.devices["n1"].skew = 0
    world.epochs(6)
    world.taken.clear()
    assert world.epochs(2) == {name: [5, 5] for name in world.devices}
    assert world.off_the_clock("n3") < 0.1
    assert world.logged("clock-out", node="n3", seconds=-200)


def test_an_answer_that_lay_in_a_queue_is_not_believed():
    world = Timed(complete(1, 1, 1), ["n1", "n2"])
    world.medium = lambda sender, to, datagram: [
        (to, datagram, 3 * SECOND if to == "n3" and world.now < 15 * SECOND else LATENCY)
    ]
    world.boot_all()
    world.epochs(2)
    assert world.node("n3").result.count == 3
    assert world.off_the_clock("n3") < 0.1


@pytest.mark.parametrize("source_dies", [False, True])
def test_boards_with_no_source_keep_together(source_dies):
    world = Timed(band(8), ["n1"] * source_dies)
    for name, device in world.devices.items():
        device.drift = world.chance.randint(-100, 100)
        world.at(world.chance.randrange(20 * SECOND), lambda name=name: world.boot(name))
    world.epochs(2)
    world.switch_off("n1")
    assert world.epochs(14)["n7"] == [7] * 14
    assert world.spread() < 0.5
    assert world.node("n7").result.time == (NOON + 15 * PERIOD if source_dies else None)


def test_a_grid_of_their_own_gives_way_to_a_source():
    world = booted(band(8), ["n1"])
    world.switch_off("n1")
    assert world.epochs(3)["n7"] == [7, 7]
    assert "epoch_time" not in world.logged("result")[-1]
    world.boot("n1")
    assert world.epochs(1)["n7"] == [8]
    assert world.node("n7").result.time == NOON + 3 * PERIOD


def test_a_board_that_restarts_unheard_is_found_at_the_next_epoch():
    world = booted(five(), ["n1"])
    world.epochs(1)
    others = [world.devices[f"n{n}"] for n in range(1, 5)]
    for device in others:
        device.asleep = True
    world.boot("n5")
    world.run((PERIOD - 32) * SECOND)
    for name in ("n1", "n2", "n3", "n4"):
        world.devices[name].asleep = False
        world.deliver(name, None)
    world.run(32 * SECOND)
    assert world.node("n5").result.time == NOON + PERIOD


@pytest.mark.parametrize("lie", [b"", b"\x01\x01", b"\x01" + (b"\xff" * 7 + b"\x7f") * 4])
def test_a_malformed_time_harms_nobody_else(lie):
    world = booted(five(), ["n1", "n2", "n3"])
    make_lie(world, "n1", "n5", wire.TIME, lambda message: message[:1] + lie)
    assert world.epochs(2)["n5"][-1] >= 4
    assert world.off_the_clock("n5") < 0.1


@pytest.mark.parametrize(("says_goodbye", "count"), [(True, 5), (False, 4)])
def test_one_crash_does_not_keep_a_deep_sleeper_out_for_good(says_goodbye, count):
    """It has a new session in every epoch. The control is one that goes on crashing."""
    world = booted(five(), five().values)
    world.listeners.append(
        lambda name, event: (
            (name, event["event"], world.devices["n5"].boots) == ("n5", "attempt", 1)
            and world.at(world.now + 1, lambda: world.boot("n5"))
        )
    )
    world.epochs(1)
    assert world.logged("left-out", peer="n5", reason="restarting")
    for _ in range(2):
        for peer in world.node("n5").peers * says_goodbye:
            peer.send(bytes([wire.REST, wire.GOODBYE]))
        world.deliver("n5", None)
        world.at(world.now + 800 * SECOND, lambda: world.boot("n5"))
        assert world.epochs(1)["n1"] == [count]
