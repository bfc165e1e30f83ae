"""Each warning of `init` and `check` names a disclosure that works, and its cure stops it."""

import itertools
import json
import math
import random
import re
from fractions import Fraction

import pytest

from hushmean.exact.codes import Code
from hushmean.exact.masks import Masks
from hushmean.link import wire
from hushmean.link.identity import node_id
from hushmean.question.calls import Calls
from hushmean_host.fleet.load import load_fleet
from hushmean_host.graph import weights
from hushmean_host.graph.network import Network, ring
from hushmean_host.sim.world import SECOND, World
from hushmean_host.terminal.monitor import Monitor
from hushmean_node.readings import parse_reading
from recorded import held, write_run
from support import HUSHMEAN, complete, edit, spawn

EXACT = ("--method", "exact")
ALL = ("--min-nodes", "all")
CONSENSUS = ("--method", "consensus", "--key-bits", 320, "--encrypt", "first-round")
FOUR = complete(10, 20, 30, 47.25)
VOTES = [random.Random(number).getrandbits(1) for number in range(16)]
SIX_DIGITS = random.Random(1).sample(range(10**5, 10**6), 16)


class Made:
    """A fleet from `init`, its warnings, and the same fleet on the simulator."""

    def __init__(self, hushmean, directory, network, flags):
        directory.mkdir()
        rows = [f"{n},{v},{network.weights.get(n, 1)}" for n, v in network.values.items()]
        (directory / "n.csv").write_text("\n".join(["node,value,w", *rows]))
        (directory / "e.csv").write_text("\n".join(["a,b", *map(",".join, network.edges)]))
        files = (directory / "f", directory / "n.csv", directory / "e.csv", "--column", "value")
        made = hushmean("init", *files, *flags, *("--weights", "w") * bool(network.weights))
        found = hushmean("check", directory / "f", "--json").json["warnings"]
        assert [f"warning: {line}" for line in found] == [
            line for line in made.err.splitlines() if line.startswith("warning")
        ]
        self.warnings = "\n".join(line for line in found if "insecure" not in line)
        self.fleet = fleet = load_fleet(directory / "f")
        self.network = Network(network.values, fleet.edges, network.weights, relays=fleet.relays)

    def world(self, seed=1, **settings):
        quick = {"join_timeout": 2, "leave_timeout": 4}
        return World(self.network, {**self.fleet.settings.given, **quick, **settings}, seed)

    def result(self, off=(), unread=()):
        """What n1 gets."""
        world = self.world()
        world.read = lambda name, epoch: None if name in unread else self.network.values[name]
        for name in self.network.values:
            if name not in off:
                world.boot(name)
        world.run(20 * SECOND, lambda: world.node("n1").result)
        return world.node("n1").result


@pytest.fixture
def make(hushmean, tmp_path):
    names = itertools.count()
    return lambda network, *flags: Made(hushmean, tmp_path / str(next(names)), network, flags)


@pytest.fixture
def totals(monkeypatch):
    """The totals that the exact method sends to every node."""
    seen, unpack = [], Code.totals
    monkeypatch.setattr(
        Code, "totals", lambda *given: seen.extend(unpack(*given)) or unpack(*given)
    )
    return seen


def fitting(weighing, total, levels=2, blur=0):
    """Every choice of values that gives this total."""
    choices = itertools.product(range(levels), repeat=len(weighing))
    return [list(c) for c in choices if abs(sum(map(int.__mul__, c, weighing)) - total) <= blur]


@pytest.mark.parametrize("method", [EXACT, CONSENSUS], ids=lambda flags: flags[1])
def test_fixed_values_asked_twice(make, method):
    made = make(FOUR, *method)
    assert "values are fixed" in made.warnings
    assert 'n4; min_nodes = "all"' in made.warnings
    whole, less = (float(made.result(off).text) for off in ((), ["n4"]))
    assert 4 * whole - 3 * less == pytest.approx(47.25, abs=0.007)

    for control in (make(FOUR, *method, *ALL), make(ring(FOUR.values.values()), *method)):
        assert (control.warnings, control.result(off=["n4"])) == ("", None)


def test_values_that_programs_or_sensors_give_are_not_fixed(make, hushmean):
    assert make(FOUR, "--length", 2).warnings == ""
    directory = make(FOUR, *EXACT).fleet.directory
    (directory / "meter.py").write_text("def read():\n    return 1\n")
    edit(directory / "fleet.toml", "[nodes.n4]", '[nodes.n4]\nsensor = "meter.py"')
    assert "away: n1, n2, n3;" in hushmean("check", directory).err


def test_a_variance_of_three(make, totals):
    network = ring((10, 23.5, 47.25, 5))
    made = make(network, "--mode", "variance")
    assert "both other values; set min_nodes = 4" in made.warnings
    assert made.result(unread=["n4"]).count == 3
    settings = made.fleet.settings
    own = settings.parse_value("10") - settings.low
    squares, values = divmod(totals[0], 3 * (settings.high - settings.low) + 1)
    gap = math.isqrt(2 * (squares - own * own) - (values - own) ** 2)
    pair = [(values - own + sign * gap) // 2 + settings.low for sign in (-1, 1)]
    assert list(map(settings.render, pair)) == ["23.500", "47.250"]

    assert "add a fourth node" in make(ring((1, 2, 3)), "--mode", "variance", *ALL).warnings
    control = make(network, "--mode", "variance", "--min-nodes", 4)
    assert (control.warnings, control.result(unread=["n4"])) == ("", None)


@pytest.mark.parametrize(
    ("mode", "told", "result"),
    [
        ("sum", "each of those nodes the other's value", "57.250"),
        ("average", "each of those nodes the other's value", "28.625"),
        ("max", "one of those nodes the other's value", "47.250"),
        ("histogram", "each of those nodes the other's bin", "0 0 0 0 0 1 0 1 0 0"),
    ],
)
def test_a_result_of_two(make, mode, told, result):
    network = ring((10, 47.25, 5, 6))
    made = make(network, *EXACT, "--mode", mode, "--min-nodes", 2)
    assert f"{told}; set min_nodes = 3" in made.warnings
    assert made.result(unread=["n3", "n4"]).text == result
    control = make(network, *EXACT, "--mode", mode)
    assert (control.warnings, control.result(unread=["n3", "n4"])) == ("", None)


def test_an_exact_total_of_weighted_votes(make, totals):
    def fits(made, weighing):
        assert made.result().count == 16
        total = totals[-1] // 10**made.fleet.settings.decimals
        return fitting(weighing[1:], total - VOTES[0] * weighing[0])

    made = make(ring(VOTES, SIX_DIGITS), *EXACT, *ALL, "--range", 0, 1)
    assert "votes of 0 or 1, a node can work them all out" in made.warnings
    assert fits(made, SIX_DIGITS) == [VOTES[1:]]

    classes = [1 + weight // 400_000 for weight in SIX_DIGITS]
    control = make(ring(VOTES, classes), *EXACT, *ALL, "--range", 0, 1)
    assert control.warnings == ""
    assert all({*votes} == {0, 1} for votes in zip(*fits(control, classes), strict=True))


def test_consensus_gives_weighted_votes_only_within_its_tolerance(make):
    votes, weighing = [1, 0, 1, 1, 0], [1, 2, 4, 8, 16]
    for tolerance in ("0.001", "0.1"):
        made = make(ring(votes, weighing), *CONSENSUS, "--tolerance", tolerance)
        total = Fraction(made.result().text) * 31 - 1
        alone = fitting(weighing[1:], total, blur=Fraction(tolerance) * 31) == [votes[1:]]
        assert alone == ("work them all out" in made.warnings) == (tolerance == "0.001")


def test_weights_that_decode_only_when_few_have_a_reading(make, totals):
    network = ring((3, 1, 4, 1, 5, 9), (11, 13, 17, 19, 23, 29))
    made = make(network, *EXACT, "--range", 0, 9)
    assert "whole numbers" in made.warnings
    assert "a result of 3 readings; set min_nodes = 4" in made.warnings
    assert made.result(unread=["n2", "n3", "n4"]).count == 3
    assert fitting([23, 29], totals[-1] // 10**6 - 3 * 11, levels=10) == [[5, 9]]

    assert make(network, *EXACT, "--range", 0, 9, "--min-nodes", 4).warnings == ""
    network.values["n1"] = "3.25"
    assert make(network, *EXACT, "--range", 0, 9).warnings == ""


@pytest.mark.parametrize("method", [EXACT, CONSENSUS], ids=lambda flags: flags[1])
def test_a_weight_that_outweighs_the_rest(make, method):
    values, flags = (1.25, 73.5, 99, 2), (*method, *ALL, "--range", 0, 100)
    made = make(ring(values, (1, 300, 1, 1)), *flags)
    assert "the value of n2 to within a hundredth of the range" in made.warnings
    assert float(made.result().text) == pytest.approx(73.5, abs=1)
    assert make(ring(values, (1, 3, 1, 1)), *flags).warnings == ""


def test_a_weight_that_leaves_its_own_remainder(make, totals):
    for vote in (0, 1):
        made = make(ring((1, 0, 1, 1, vote), (2, 2, 2, 4, 3)), *EXACT, *ALL, "--range", 0, 1)
        assert "the result gives that of n5" in made.warnings
        assert made.result()
        assert totals[-1] // 10**6 % 2 == vote
    assert make(ring((1, 0, 1, 1, 0), (2, 2, 2, 3, 3)), *EXACT, *ALL).warnings == ""


@pytest.mark.parametrize(
    ("weighing", "levels", "decodes"),
    [
        ([1, 10, 100], 10, True),
        ([1, 10, 100], 11, False),
        ([10**9 + step for step in range(12)], 2, False),
        ([7 * 10**9, 11 * 10**9, 13 * 10**9], 10, False),
        ([3**power for power in range(60)], 3, True),
        (range(1, 5000), 2, False),
    ],
)
def test_large_weights_alone_do_not_decode(weighing, levels, decodes):
    assert weights.decodes(weighing, levels) == decodes


def subtracted(made, monkeypatch, dialect):
    """What the cut node x makes of group a's sums, when it calls late and a1 dies meanwhile."""
    worlds = (made.world(seed, dialect=dialect) for seed in itertools.count())
    world = next(
        w for w in worlds if min(w.identities, key=lambda n: node_id(w.identities[n])) > "y"
    )
    calls, heard, drawn, draw = {name: Calls() for name in world.devices}, {}, {}, Masks.draw

    def call(step, names):
        for name in names:
            reading = parse_reading(made.network.values[name] if step else "0", world.settings)
            calls[name].offer(reading, step)
            world.node(name).stir()
            world.deliver(name, None)
        world.run(10 * SECOND)

    def listen(peer, message):
        if message[0] == wire.UP and message[6:] and peer.name < "b" and x.tree:
            heard.setdefault(x.tree, []).append(int.from_bytes(message[6:]))
        receive(peer, message)

    def mark(masks):  # the same at both ends of an edge
        return masks._mask(0, 0, 0, 16)

    def remember(masks, *place):
        drawn[mark(masks)] = mask = draw(masks, *place)
        return mask

    for name in calls:
        world.boot(name, calls[name])
    call(0, calls)
    x = world.node("x").method
    receive, x.receive = x.receive, listen
    monkeypatch.setattr(Masks, "draw", remember)
    call(1, [name for name in calls if name != "x"])
    world.switch_off("a1")
    world.run(10 * SECOND)
    call(1, ["x"])
    sums = []
    for tree, parts in heard.items():
        edges = [m for p, m in zip(tree.sessions, tree.masks, strict=True) if p.name < "b"]
        total = sum(parts) + sum(drawn.get(mark(m), 0) * (1 if m.adds else -1) for m in edges)
        sums.append(total % 256**tree.code.width + len(edges) * world.settings.low)
    return [world.settings.render(a - b) for a, b in itertools.pairwise(sums)]


def test_a_cut_node_that_calls_late_subtracts_only_in_dialect_2(make, monkeypatch):
    values = dict(a1="47.25", a2="10", a3="20", x="1", y1="2", y2="3", y3="4")
    sides = [["x", *(name for name in values if name[0] == side)] for side in "ay"]
    network = Network(values, [e for side in sides for e in itertools.combinations(side, 2)])
    made = make(network, "--mode", "sum")
    assert "learn that node's reading: x; --mend" in made.warnings
    assert subtracted(made, monkeypatch, 2) == ["47.250"]
    assert subtracted(made, monkeypatch, 3) == []
    for cure in (ALL, ["--mend"]):
        control = make(network, "--mode", "sum", *cure)
        assert "cut node" not in control.warnings
        assert "47.250" not in subtracted(control, monkeypatch, 2)


def test_a_hub_of_leaves_has_nothing_to_subtract(make):
    star = Network(dict.fromkeys("habcd", "1"), [("h", leaf) for leaf in "abcd"])
    warnings = make(star, *EXACT, "--allow-exposed").warnings
    assert ("exposed" in warnings, "cut node" in warnings) == (True, False)


def test_node_warns_of_a_partial_result_beside_its_json(make, reaped):
    directory = make(FOUR, *EXACT).fleet.directory
    edit(directory / "fleet.toml", "join_timeout = 60", "join_timeout = 0.5")
    flags = {"n1": ["--json"], "n2": [], "n3": []}
    nodes = [reaped(spawn(*HUSHMEAN, "node", directory, n, *flags[n])) for n in flags]
    printed, warned = zip(*(node.communicate(timeout=120) for node in nodes), strict=True)
    assert (json.loads(printed[0])["partial"], printed[1]) == (True, "20.000 (partial)\n")
    assert all("warning: the result is partial: it holds 3 readings" in text for text in warned)


@pytest.mark.usefixtures("rough_plots")
def test_logs_and_report_warn_of_partial_results_before_the_last(hushmean, tmp_path, capfd):
    records = [held(epoch, epoch, "1", count=3, partial=epoch in (1, 2)) for epoch in range(4)]
    monitor = Monitor("ab")
    for record, name in itertools.product(records, "ab"):
        monitor.note({"seq": 0, **record, "node": name})
    assert re.findall(r"epoch (\d) is partial", capfd.readouterr().err) == ["1", "2"]
    assert (
        "2 of 4 results are partial" in hushmean("report", write_run(tmp_path, {"a": records})).err
    )
