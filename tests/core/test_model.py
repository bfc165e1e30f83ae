"""model/epochs.pml, searched by Spin with the code's own table."""

import re
import shutil
import subprocess
from typing import NamedTuple

import pytest

from hushmean.epochs import table as t
from support import ROOT

MODEL = (ROOT / "model/epochs.pml").read_text()
NAMES = {name: value for name, value in vars(t).items() if name.isupper() and name != "MOVES"}


class Search(NamedTuple):
    edges: str  # the root is the lowest node of an attempt
    mishaps: int
    orderly: bool = True
    guard: int = 1
    min_nodes: int = 2
    kept: bool = False

    def __str__(self):
        order = "orderly" if self.orderly else "any order"
        order += ", a kept tree" * self.kept
        return f"{self.edges}, {self.mishaps} mishaps, {order}, {self.guard}, {self.min_nodes}"

    def header(self, moves):
        pairs = [(int(a), int(b)) for a, b in self.edges.split()]
        defined = NAMES | {
            "N": max(map(max, pairs)) + 1,
            "EDGES": sum(1 << 4 * a + b | 1 << 4 * b + a for a, b in pairs),
            "GUARD": self.guard,
            "MIN_NODES": self.min_nodes,
            "MISHAPS": self.mishaps,
            "KEPT": int(self.kept),
            "ORDERLY": int(self.orderly),
        }
        lines = [f"#define {name} {value}\n" for name, value in defined.items()]
        return "".join(lines) + f"hidden byte MOVES[{len(moves)}] = {{{str([*moves])[1:-1]}}};\n"


LINE, STAR, TRIANGLE, FOUR = "01 12", "01 02", "01 02 12", "01 02 03 12 13 23"
ONE, TWO = Search(TRIANGLE, 1), Search(TRIANGLE, 2)
FAR = Search(LINE, 2, orderly=False)
AGAIN = Search(TRIANGLE, 2, kept=True)
SEARCHES = [
    AGAIN,
    Search(LINE, 1, orderly=False, kept=True),
    TWO,
    FAR,
    Search(STAR, 2, orderly=False),
    Search(TRIANGLE, 1, orderly=False),
    Search(TRIANGLE, 2, guard=2, min_nodes=3),
    Search(LINE, 2, min_nodes=3),  # a roll call can find too few
    Search(FOUR, 1, guard=2, min_nodes=3),
]

READING, STEP = "one_result_per_reading", "one_result_per_step"
UNSPENT, WAITS = "unspent_is_in_no_result", "nobody_waits_for_ever"

# news, state, the wrong move, a search that shows it, and the check that then fails
WRONG_CELLS = [
    ("WITHDRAWN", "PAUSED", "_", ONE, WAITS),
    ("WITHDRAWN", "RUNNING", "_", ONE, UNSPENT),
    ("WITHDRAWN", "BOUND", "LEAVE", TWO, READING),
    ("LATER", "PAUSED", "_", FAR, WAITS),
    ("LATER", "RUNNING", "_", ONE, WAITS),
    ("LATER", "RUNNING", "RETRY", ONE, "attempts_end"),
    ("LATER", "BOUND", "_", ONE, WAITS),
    ("GAIN", "PAUSED", "_", FAR, WAITS),
    ("LOSS", "RUNNING", "_", ONE, WAITS),
    ("LOSS", "BOUND", "_", ONE, WAITS),
    ("LOSS", "BOUND", "RETRY", ONE, READING),
    ("PRUNED", "RUNNING", "_", ONE, WAITS),
    ("TIME_UP", "WAITING", "_", ONE, WAITS),
    ("TIME_UP", "PAUSED", "_", FAR, WAITS),
    ("TIME_UP", "STRANDED", "_", ONE, WAITS),
    ("TIME_UP", "STRANDED", "RETRY", ONE, READING),
]

# the model's text, what replaces it, a search, and a check
WRONG_RULES = {
    "a bound node follows any neighbour": (
        "(me.state < RUNNING -> AROUND(n) : me.partners)", "AROUND(n)", TWO, READING,
    ),
    "a seed is sent without GO": (
        "me.veils -> send(me.parent, UP)", "me.veils -> give_seed()", ONE,
        "early_death_costs_no_epoch",
    ),
    "the root needs no seeds": (" && me.seeds == me.children", "", TWO, READING),
    "a last piece does not bind": (
        "bind(); send(me.parent, UP)", "send(me.parent, UP)", FAR, UNSPENT,
    ),
    "a step that was given up is reopened": (
        "IS_BOUND;\n  enter(me.stage, OVER)", "IS_BOUND;\n  enter(me.stage, IDLE)", ONE, STEP,
    ),
    "a node that has forgotten the step may ask it": (" || forgotten", "", TWO, STEP),
    "a node that has released the rest keeps its tree": (
        "me.keeps = 0; out.status = SPARED", "out.status = SPARED", AGAIN, UNSPENT,
    ),
    "a partner that has said nothing releases": (
        "said.heard_status == SPARED && later", "!IS_IN && me.state == STRANDED && later", AGAIN,
        UNSPENT,
    ),
    "no partner is probed": ("IN_VAIN(a, b) && WATCHES(a, b)", "false", ONE, WAITS),
    "a latecomer is not told the result": (" || IS_IN && !HAS(me.members, p)", "", ONE, WAITS),
}  # fmt: skip


def with_only(check):
    """So that no other check can fail in its place."""
    return re.sub(rf"CHECK\((?!name|{check})(\w+), ", r"\1 = (", MODEL)


@pytest.fixture
def failure(tmp_path):
    """The check that fails in a search, or None if it has seen every state."""
    for program in ("spin", "gcc"):
        if not shutil.which(program):
            pytest.skip(f"{program} is not installed")

    def run(*command):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def search(search, model=MODEL, moves=t.MOVES):
        sound = model == MODEL  # a fault is found sooner than gcc optimises
        (tmp_path / "epochs.pml").write_text(model)
        (tmp_path / "search.h").write_text(search.header(moves))
        run("spin", "-a", "epochs.pml")
        run("gcc", f"-O{sound:d}", "-DSAFETY", "-DNOREDUCE", "-DMEMLIM=512", "-opan", "pan.c")
        report = run("./pan", "-n", "-b", "-w22")  # -b: a run that is cut short is an error
        print(report)
        if failed := re.search(r"assertion violated (\w+)", report):
            print(run("spin", "-T", "-t", "epochs.pml").split("#processes")[0])
            return failed[1]
        assert "errors: 0" in report
        assert "Search not completed" not in report
        return None

    return search


def test_the_model_has_a_rule_for_all_the_news_and_moves_of_the_table():
    def rules(kind):
        return sorted(NAMES[name] for name in re.findall(rf":: {kind} == (\w+)", MODEL))

    assert rules("news") == list(range(len(t.MOVES) // t.STATES))
    assert rules("move") == sorted(set(t.MOVES) - {t._})
    assert not NAMES.keys() & re.findall(r"#define (\w+)", MODEL)


@pytest.mark.slow
@pytest.mark.parametrize("search", SEARCHES, ids=str)
def test_no_run_fails_a_check(failure, search):
    assert failure(search) is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("news", "state", "move", "search", "check"),
    WRONG_CELLS,
    ids=["-".join(cell[:3]) for cell in WRONG_CELLS],
)
def test_a_wrong_cell_is_found(failure, news, state, move, search, check):
    moves = bytearray(t.MOVES)
    moves[NAMES[news] * t.STATES + NAMES[state]] = getattr(t, move)
    assert failure(search, with_only(check), moves) == check


@pytest.mark.slow
@pytest.mark.parametrize(
    ("right", "wrong", "search", "check"), WRONG_RULES.values(), ids=WRONG_RULES
)
def test_a_wrong_rule_is_found(failure, right, wrong, search, check):
    assert MODEL.count(right) == 1
    assert failure(search, with_only(check).replace(right, wrong)) == check
