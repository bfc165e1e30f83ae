"""--deadline, --aligned and --min-nodes majority, as flags and in the fleet file."""

import json
import re
import subprocess
import sys
import tomllib

import pytest

from hushmean_host.fleet.load import load_fleet
from hushmean_host.fleet.node_files import config_of
from hushmean_host.terminal.monitor import Monitor
from support import HUSHMEAN, ROOT, SIX, edit, spawn

EXACT = ("--method", "exact")


@pytest.fixture
def made(hushmean, tmp_path):
    def made(*flags):
        done = hushmean("init", tmp_path / "f", *SIX, *flags)
        assert done.status == 0, done.err
        return tmp_path / "f/fleet.toml"

    return made


def written(path):
    return tomllib.loads(path.read_text())["settings"]


def told(path):
    fleet = load_fleet(path)
    return json.loads(config_of(fleet, fleet.members["n1"]))["settings"]


@pytest.mark.parametrize("flags", [(), ("--deadline", "2.5")])
def test_the_file_keeps_the_word_majority_and_nodes_get_a_number(made, flags):
    path = made(*EXACT, "--min-nodes", "Majority", *flags)
    assert (written(path)["min_nodes"], told(path)["min_nodes"]) == ("majority", 4)
    assert written(path)["dialect"] == load_fleet(path).settings.dialect == 3


@pytest.mark.parametrize(
    ("board", "period", "deadline"),
    [("local", 900, 5), ("pico", 900, 11), ("pico", 30, 10), ("local", 1, 0.333)],
)
def test_aligned_implies_a_deadline_that_suits_the_boards_and_period(made, board, period, deadline):
    path = made("--aligned", "--period", period, "--board", board)
    assert written(path)["deadline"] == deadline
    edit(path, f"deadline = {deadline}\n", "")
    assert float(told(path)["deadline"]) == deadline


def test_a_given_deadline_stands(made):
    assert told(made("--aligned", "--period", 60, "--deadline", 20))["deadline"] == 20


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        (("--aligned",), "--aligned needs a --period of whole seconds"),
        (("--aligned", "--period", 1.5), "--aligned needs a --period of whole seconds"),
        (("--aligned", "--period", "soon"), "--period "),
        (("--period", 5, "--deadline", 5), "--deadline must be shorter than the period"),
        (("--deadline", 0), "--deadline must be at least"),
        (("--min-nodes", "majority"), "--min-nodes majority needs the exact method"),
        ((*EXACT, "--min-nodes", "most"), '--min-nodes must be "all", "majority", or a whole'),
    ],
)
def test_flags_that_cannot_work_are_refused(hushmean, tmp_path, flags, reason):
    assert hushmean("init", tmp_path / "f", *SIX, *flags).refused(reason)
    assert hushmean("simulate", *SIX, *flags).refused(reason)
    assert not (tmp_path / "f").exists()


def test_a_mistake_in_the_file_is_found_at_its_line(hushmean, made):
    path = made(*EXACT, "--min-nodes", "majority")
    edit(path, '"exact"', '"consensus"')
    line = path.read_text().splitlines().index('min_nodes = "majority"') + 1
    assert hushmean("check", path).refused(str(line), "majority needs the exact method")


def test_simulate_takes_them(hushmean):
    done = hushmean("simulate", *SIX, "--mode", "max", "--deadline", 2, "--min-nodes", "majority")
    assert "maximum: 899.000 at all 6 nodes" in done.out


@pytest.mark.parametrize(("commit", "unknown"), [("e9a68ca", "method"), ("8b43c46", "deadline")])
def test_a_release_that_knows_no_deadline_refuses_the_files(release, commit, unknown):
    stored = ROOT / "tests/formats/deadline"
    for command, reason in {
        (sys.executable, "-m", "hushmean_node", stored / "nodes/a"): f"{unknown} is not a setting",
        (*HUSHMEAN, "check", stored): f"unknown setting '{unknown}'",
    }.items():
        done = subprocess.run(
            command, env=release(commit), capture_output=True, text=True, timeout=60
        )
        assert done.returncode
        assert reason in done.stderr


def test_node_gives_the_time_and_the_neighbour_that_it_went_on_without(made, reaped):
    home = made(*EXACT, "--period", 2, "--aligned", "--allow-exposed").parent
    others = [f"n{number}" for number in range(1, 6)]
    watched, plain = load_fleet(home).graph["n6"]
    nodes = {
        name: reaped(spawn(*HUSHMEAN, "node", home, name, *["--json"] * (name == watched)))
        for name in others
    }
    result = next(r for r in map(json.loads, nodes[watched].stdout) if r["missing"] == ["n6"])
    assert (result["time"], result["partial"]) == (2 * result["epoch"], True)
    assert re.fullmatch(r"\d{4}-.{14}Z [\d.]+ \(partial\)\n", nodes[plain].stdout.readline())
    assert any("went on without n6" in line for line in nodes[watched].stderr)


def test_logs_gives_the_time_and_whoever_is_not_in_the_result():
    """c fails after giving its reading, d comes late, and f is another owner's."""
    monitor, stage = Monitor("abcde", lambda: 0), {"epoch": 9, "attempt": [0, 0], "time": 0}
    result = {"event": "result", "result": "1.0", "partial": True, "epoch_time": 1_735_689_600}
    for name, record in [
        ("a", {"event": "left-out", "peer": "f", "reason": "absent"}),
        ("a", {"event": "attempt", "peers": ["b", "c"]}),
        ("b", {"event": "left-out", "peer": "c", "reason": "absent"}),
        ("b", {"event": "attempt", "peers": ["a"]}),
        ("c", {"event": "attempt", "peers": ["a"]}),
        ("a", result),
        ("b", result),
        ("d", {**result, "told": True}),
        ("e", {"event": "clock-out", "seconds": -3600}),
    ]:
        monitor.note({**record, **stage, "node": name})
    assert monitor.summary().startswith("2025-01-01T00:00:00Z: 1.0 (partial) at 3 of 5 nodes")
    assert monitor.summary().endswith(", without d, e, f; e: its clock is -3,600 s out")
