"""Nodes of each release, installed from this repository's history, beside today's.

Only the commands, the records and what docs/api.md names are used here.
"""

import json
import os
import shutil
import subprocess
import sys

import pytest

from hushmean_node import agree
from ports import free_port
from support import HUSHMEAN, RING, edit, spawn

FIRST, SECOND = "e9a68ca", "8b43c46"
NAMES = ("n1", "n2", "n3", "n4")
QUICK = ("--key-bits", 384, "--encrypt", "first-round")
EXACT = ("--method", "exact")
STANDING = ("-m", "hushmean_node")
THREE_STEPS = """
import sys
from hushmean_node import connect

with connect(sys.argv[1]) as fleet:
    last = 0
    for step in (0, 1, 7):
        result = fleet.agree(last + int(sys.argv[1][-1]), step=step, timeout=120)
        last = float(result.text)
        print(result.epoch, result.text, result.partial, result.count)
"""


class OldFleet:
    """A ring made by a release's own `init`."""

    def __init__(self, environment, directory, options, hushmean, reaped):
        self.directory, self.upgraded = directory / "f", ()
        self._environment, self._as_made = environment, directory / "as-made"
        self._hushmean, self._reaped = hushmean, reaped
        header, *rows = RING[0].read_text().splitlines()
        nodes, rows = directory / "nodes.csv", [f"{row},127.0.0.1:{free_port()}" for row in rows]
        nodes.write_text("\n".join([f"{header},address", *rows]))
        command = map(str, [*HUSHMEAN, "init", self._as_made, nodes, RING[1], *options])
        subprocess.run(list(command), env=environment, check=True, capture_output=True)
        self.upgrade("n2", "n4")

    def upgrade(self, *names):
        """Those nodes' owners have upgraded, and no others."""
        shutil.rmtree(self.directory, ignore_errors=True)
        shutil.copytree(self._as_made, self.directory)
        assert self._hushmean("flash", self.directory, *names).status == 0
        self.upgraded = names

    def start(self, name, program=STANDING, **options):
        environment = os.environ if name in self.upgraded else self._environment
        home = self.directory / "nodes" / name
        return self._reaped(spawn(sys.executable, *program, home, env=environment, **options))

    def each_way_round(self, program=STANDING):
        """Runs all nodes twice, each once old and once new. The keys choose the same root."""
        for upgraded in (NAMES[::2], NAMES[1::2]):
            self.upgrade(*upgraded)
            nodes = {name: self.start(name, program) for name in NAMES}
            yield nodes
            for node in nodes.values():
                node.kill()
                node.wait()


@pytest.fixture
def old_fleet(release, tmp_path, hushmean, reaped):
    return lambda commit, *options: OldFleet(release(commit), tmp_path, options, hushmean, reaped)


def next_record(process, event):
    lines = (line[5:].rpartition(" ")[0] for line in process.stdout if line.startswith("@hr1 "))
    return next(record for record in map(json.loads, lines) if record["event"] == event)


@pytest.mark.parametrize(
    ("options", "result"),
    [
        (("--key-bits", 384, "--weights", "weight"), "4.900"),
        ((*QUICK, "--mode", "max"), "8.000"),
        pytest.param((*QUICK, "--profile", "paper"), "3.750", marks=pytest.mark.slow),
    ],
    ids=["weighted", "max", "paper"],
)
def test_nodes_of_the_first_release_agree_with_new_ones(old_fleet, options, result):
    nodes = list(map(old_fleet(FIRST, *options).start, NAMES))
    assert ["method" in next_record(node, "boot") for node in nodes] == [False, True] * 2
    assert [next_record(node, "result")["result"] for node in nodes] == [result] * 4


def test_a_fleet_of_the_first_release_still_revises_and_so_answers_repeated_calls(old_fleet):
    fleet = old_fleet(FIRST, *QUICK)
    for name in NAMES[:3]:
        fleet.start(name, stdout=subprocess.DEVNULL)
    last = fleet.directory / "nodes/n4"
    assert [str(agree(reading, last, 120)) for reading in (1, 5)] == ["2.000", "3.000"]


def test_check_says_what_a_fleet_of_the_first_release_would_gain(hushmean, old_fleet):
    fleet = old_fleet(FIRST, *QUICK)
    assert "revise = false would" in hushmean("check", fleet.directory).out
    edit(fleet.directory / "fleet.toml", "[settings]", "[settings]\nrevise = false")
    assert hushmean("check", fleet.directory, "--json").json["advice"] == []
    assert hushmean("flash", fleet.directory, "n2").status == 0
    fleet.start("n1", stdout=subprocess.DEVNULL)
    fleet.start("n3", stdout=subprocess.DEVNULL)
    assert next_record(fleet.start("n2"), "mismatch")["reason"] == "settings"


def results_of(nodes):
    records = (next_record(node, "result") for node in nodes.values())
    return [(record["result"], record["partial"]) for record in records]


def test_standing_nodes_of_the_second_release_reach_consensus_with_new_ones(old_fleet):
    for nodes in old_fleet(SECOND, *QUICK).each_way_round():
        assert results_of(nodes) == [("3.750", False)] * 4


@pytest.mark.parametrize(("mode", "result"), [("average", "3.750"), ("max", "8.000")])
def test_standing_nodes_of_the_second_release_share_a_tree_with_new_ones(old_fleet, mode, result):
    fleet, roots, leaves = old_fleet(SECOND, *EXACT, "--mode", mode), set(), set()
    for nodes in fleet.each_way_round():
        trees = {name: next_record(node, "tree") for name, node in nodes.items()}
        roots |= {name in fleet.upgraded for name in NAMES if trees[name]["parent"] is None}
        leaves |= {name in fleet.upgraded for name in NAMES if not trees[name]["children"]}
        assert results_of(nodes) == [(result, False)] * 4
    assert roots == leaves == {False, True}


@pytest.mark.parametrize(
    ("options", "count"), [(QUICK, None), (EXACT, 4)], ids=["consensus", "exact"]
)
def test_programs_of_the_second_release_ask_step_after_step_with_new_ones(
    old_fleet, options, count
):
    expected = f"0 2.500 False {count}\n1 5.000 False {count}\n7 7.500 False {count}\n"
    fleet = old_fleet(SECOND, *options, "--range", -100, 100)
    for nodes in fleet.each_way_round(("-c", THREE_STEPS)):
        assert [node.communicate(timeout=240) for node in nodes.values()] == [(expected, "")] * 4
