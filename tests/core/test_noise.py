"""Fleets with noise, and their budgets. Times are the simulator's."""

import statistics

import pytest

from hushmean.errors import InputError
from hushmean.exact import noisy
from hushmean.exact.charged import Charged
from hushmean.node import Node
from hushmean.question.budget import Budget
from hushmean.settings import SettingError
from hushmean.settings.schema import read_settings
from hushmean_host.fleet.accounting import deviation
from hushmean_host.graph.network import Network
from hushmean_host.sim.world import SECOND
from programs import Programs
from support import Watched, complete

NOISY = {"method": "exact", "dialect": 3, "epsilon": "1", "range": ["-2", "10"]}
FOUR = {"n1": -2, "n2": 1.5, "n3": 3, "n4": 10}
DAY = 86400 * SECOND


def results(steps, readings=FOUR, **settings):
    fleet = Programs(complete(*range(len(readings))), **NOISY | settings)
    rows = [fleet.ask(readings, step) for step in range(steps)]
    assert {len(row) for row in rows} == {1}  # the same digits at every node
    return fleet, [[float(number) for number in text.split()] for (text,) in rows]


@pytest.mark.parametrize(
    ("settings", "truth", "error"),
    [
        ({"mode": "sum"}, [12.5], 19.6),
        ({"mode": "sum", "colluders": 0}, [12.5], 17.0),
        ({"mode": "sum", "colluders": 3}, [12.5], 33.9),
        ({"mode": "average"}, [3.125], 4.9),
        ({"mode": "histogram", "bins": 3}, [2, 1, 1], 3.2),
        ({"mode": "variance", "epsilon": "40"}, [19.05], 0.73),
    ],
    ids=str,
)
def test_results_are_unbiased_and_as_far_off_as_was_said(settings, truth, error):
    fleet, rows = results(250, **settings)
    assert deviation(fleet.world.settings, 4) == pytest.approx(error, rel=0.02)
    for column, true in zip(zip(*rows, strict=True), truth, strict=True):
        assert statistics.fmean(column) == pytest.approx(true, abs=0.2 * error)
        assert statistics.pstdev(column) == pytest.approx(error, rel=0.22)


@pytest.mark.parametrize(("clip", "total"), [("100", [9, -3]), ("1", [2.846, -0.949])])
def test_a_long_vector_is_clipped_and_gets_gaussian_noise(clip, total):
    readings = dict.fromkeys(("n1", "n2", "n3"), "3 -1" + " 0" * 1500)
    spread = {"clip": clip, "spread": str(0.02 / float(clip))}
    fleet, (row,) = results(1, readings, mode="sum", length=1502, **spread)
    assert deviation(fleet.world.settings, 3) == pytest.approx(0.049, rel=0.01)
    assert row[:2] == pytest.approx(total, abs=0.2)
    assert (statistics.fmean(row[2:]), statistics.pstdev(row[2:])) == pytest.approx(
        (0, 0.049), abs=0.004
    )


def test_a_short_vector_shares_epsilon_among_its_numbers():
    readings = dict.fromkeys(FOUR, " ".join(["-2"] * 400))
    _, (row,) = results(1, readings, mode="sum", length=400, epsilon="400")
    assert statistics.pstdev(row) == pytest.approx(19.6, rel=0.15)
    assert min(row) < -8 < max(row)  # and no number has borrowed from the next


def test_a_quantile_with_noise_is_the_middle_of_its_bin():
    _, rows = results(3, mode="median", bins=12, epsilon="100")
    assert rows == [[1.5]] * 3


def test_a_share_that_has_no_room_is_not_clamped(monkeypatch):
    monkeypatch.setattr(noisy, "steady_share", lambda *_: 10**30)
    fleet = Programs(complete(*range(4)), **NOISY)
    assert fleet.ask(FOUR, 0, 5) == {"NoResult"}


def traffic(reading, seed):
    world = Watched(complete(*[reading] * 4), mode="histogram", period="1", **NOISY)
    make, times = world.make_random, []
    world.boot_all()
    for device in world.devices.values():  # the same sessions, and other noise
        device.node.method._context.random = make(device.seed + bytes([seed]))
    carry = world.medium
    world.medium = lambda a, b, data: (
        times.append((world.now, a, b, len(data))) or carry(a, b, data)
    )
    world.run(3 * SECOND)
    return times, str([event["result"] for event in world.logged("result")])


def test_no_datagrams_length_or_time_depends_on_a_reading_or_its_noise():
    runs = [traffic(reading, seed) for reading in (-2, 10) for seed in (0, 1)]
    assert all(times == runs[0][0] for times, _ in runs)
    assert len({results for _, results in runs}) == 4


def results_past_a_cut_node():
    """Two triangles share `hub`, and the one other link between them delivers nothing."""
    edges = [("a", "b"), ("a", "hub"), ("b", "hub"), ("c", "d"), ("c", "hub"), ("d", "hub")]
    network = Network(dict.fromkeys([*"abcd", "hub"], "1"), [*edges, ("a", "c")])
    network.delivery[frozenset("ac")] = 0
    world = Watched(network, **NOISY)
    world.boot_all()
    world.settle(8)
    return len(world.logged("result")), len(world.logged("paused", reason="cut"))


def test_no_share_is_sent_while_one_node_cuts_the_graph(monkeypatch):
    assert results_past_a_cut_node() == (0, 5)
    monkeypatch.delattr(Charged, "_obstacle")
    assert results_past_a_cut_node() == (5, 0)


@pytest.mark.parametrize("deadline", [None, 1])
def test_a_node_whose_budget_is_spent_abstains_and_says_so_through_reboots(deadline):
    fleet = Programs(complete(*range(4)), budget="3", allowance=3, deadline=deadline, **NOISY)
    fleet.ask({**FOUR, "n1": None, "n2": None, "n3": None}, 0, 2)  # too few: nothing is sent
    fleet.world.devices["n4"].budget.update(spent=1, epsilon=10**6, since=0, time=0)
    counts = []
    for step in (1, 2, 3):
        fleet.connect("n4")
        fleet.world.run(SECOND)
        fleet.ask(FOUR, step)
        counts.append(fleet.outcomes["n4"].count)
    assert counts == [4, 4, 3]
    assert {(e["node"], e["reason"]) for e in fleet.world.logged("withheld")} == {("n4", "budget")}
    assert fleet.ask(FOUR, 4, 2) == {"NoResult"}


def test_an_attempt_that_breaks_after_a_share_has_gone_is_charged_too():
    world = Watched(complete(*range(5)), budget="9", allowance=9, **NOISY)
    world.boot_all()
    while not (paid := [name for name, device in world.devices.items() if device.budget]):
        world.run(100)
    world.boot(world.logged("tree", parent=None)[0]["node"])
    world.settle(2)
    assert len(world.logged("result")) == 5
    assert world.devices[paid[0]].budget["spent"] == 2


def test_no_share_leaves_if_its_charge_cannot_be_saved():
    class Full(dict):
        def update(self, record):
            raise OSError(28, "No space left on device")

    world = Watched(complete(*range(3)), budget="9", allowance=9, **NOISY)
    for device in world.devices.values():
        device.budget = Full()
    world.boot_all()
    with pytest.raises(OSError, match="No space"):
        world.settle(1)
    assert world.logged("interaction") == world.logged("result") == []


def test_a_budget_needs_somewhere_to_be_kept():
    world = Watched(complete(*range(3)), budget="9", allowance=9, **NOISY)
    world.make_node = lambda *arguments, kept, **options: Node(*arguments, **options)
    with pytest.raises(InputError, match="nowhere to keep it"):
        world.boot("n1")


class Device:
    def __init__(self, has_calendar):
        self.flash, self.date, self.uptime, self._has_calendar = {}, 20_000 * DAY, 0, has_calendar

    def boot(self, **settings):
        chosen = read_settings(NOISY | {"budget": "9", "allowance": 2, "budget_days": 1} | settings)
        self.uptime = 0
        date = (lambda: self.date) if self._has_calendar else (lambda: None)
        self.budget = Budget(chosen, dict(self.flash), self.flash.update, lambda: self.uptime, date)
        return self.budget

    def run(self, hours):
        for _ in range(hours):
            self.date, self.uptime = self.date + DAY // 24, self.uptime + DAY // 24
            spent = self.budget.is_spent()
        return spent


@pytest.mark.parametrize("has_calendar", [True, False])
def test_a_budget_is_whole_again_after_its_days_and_no_reboot_hastens_that(has_calendar):
    device = Device(has_calendar)
    for _ in range(2):
        device.boot().charge()
    for _ in range(4):
        device.boot()
        assert device.run(5)
    assert not device.run(4)
    device.budget.charge()
    device.budget.charge()
    assert device.run(23)


def test_a_clock_that_is_set_back_renews_nothing():
    device = Device(True)
    device.boot(allowance=1).charge()
    device.date -= 400 * DAY
    assert device.run(48)


@pytest.mark.parametrize(("epsilon", "worth"), [("1", 6), ("0.5", 24), ("2", 3)])
def test_what_was_spent_at_another_epsilon_still_counts(epsilon, worth):
    device = Device(True)
    for _ in range(6):
        device.boot().charge()
    assert device.boot(epsilon=epsilon, allowance=worth).is_spent()
    assert not device.boot(epsilon=epsilon, allowance=worth + 1).is_spent()


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ({"mode": "max"}, "cannot hide a maximum or minimum: it is one node's value"),
        ({"mode": "weighted"}, "cannot hide a weighted mean"),
        ({"method": "consensus"}, "epsilon needs the exact method"),
        ({"revise": True}, "epsilon needs dialect = 3"),
        ({"epsilon": "0"}, "epsilon must be positive"),
        ({"epsilon": "nan"}, "epsilon is not a decimal number"),
        ({"colluders": 3, "min_nodes": 3}, "min_nodes must exceed colluders"),
        ({"length": 1001}, "at most 1000, or else clip"),
        ({"clip": "1", "spread": "1", "mode": "variance"}, "clip needs a sum or an average"),
        ({"clip": "1", "spread": "1", "range": ["1", "2"]}, "a range that holds 0"),
        ({"delta": "0.5"}, "delta must be at most 0.01"),
        ({"budget": "0.5", "allowance": 1}, "budget must be at least epsilon"),
        ({"budget_days": 1}, "budget_days needs a budget"),
    ],
)
def test_noise_that_would_not_hold_is_refused(given, complaint):
    with pytest.raises(SettingError, match=complaint):
        read_settings(NOISY | given)


def test_nodes_agree_on_the_noise_and_each_has_its_own_budget():
    def digest(**more):
        return read_settings(NOISY | more).digest

    assert digest() == digest(budget="5", allowance=5) == digest(epsilon="1.0", colluders=1)
    assert len({digest(), digest(epsilon="2"), digest(colluders=0), digest(colluders=2)}) == 4
