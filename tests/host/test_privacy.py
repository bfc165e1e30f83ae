"""Groups, noise and budgets, through the commands and real processes."""

import json
import math
import tomllib

import pytest

from hushmean.settings.schema import read_settings
from hushmean_host.fleet import accounting
from hushmean_host.fleet.load import load_fleet
from hushmean_host.fleet.node_files import config_of
from hushmean_node import InputError, connect
from recorded import sheet
from support import HUSHMEAN, RING, edit, spawn

NAMES = [f"n{number}" for number in range(12)]
SUM = ("--mode", "sum", "--range", 0, 4096)
NOISY = {"method": "exact", "dialect": 3, "mode": "sum", "epsilon": "0.1"}


@pytest.fixture
def nodes(save):
    return save("n.csv", "node,value\n" + "".join(f"{n},{2**k}\n" for k, n in enumerate(NAMES)))


@pytest.fixture
def star(nodes, save):
    return nodes, save("e.csv", "a,b\n" + "".join(f"n0,{leaf}\n" for leaf in NAMES[1:]))


@pytest.fixture
def made(hushmean, tmp_path):
    def make(*arguments):
        done = hushmean("init", tmp_path / "f", *arguments)
        assert done.status == 0, done.err
        return done, tmp_path / "f"

    return make


def test_check_gives_the_groups_and_what_they_hide_and_cost(hushmean, made, star):
    done, directory = made(*star, "--groups", 4, "--mend")
    found = hushmean("check", directory, "--json").json
    assert (found["method"], list(map(len, found["groups"]))) == ("exact", [4, 4, 4])
    assert (found["smallest_sum"], found["warnings"]) == (3, [])
    # Three mates, and for the groups without it the hub, which forwards for them.
    assert found["group_cost"]["0.1"] == round((1 - 0.9**3 + 2 * (1 - 0.9**4)) / 3, 3)
    assert "outsider can learn holds 4 readings, and that a member can, 3" in done.out
    assert ", ".join(found["groups"][1][:2]) in hushmean("check", directory).out
    fleet = load_fleet(directory)
    told = json.loads(config_of(fleet, fleet.members["n0"]))["neighbours"]
    assert {"n0", *(peer["name"] for peer in told if "mate" in peer)} == set(found["groups"][0])


@pytest.mark.usefixtures("rough_plots")
def test_under_churn_each_result_is_of_whole_groups(hushmean, nodes, tmp_path):
    churn = ("--period", 20, "--aligned", "--epochs", 8, "--mtbf", 300, "--downtime", 20)
    flags = ("--neighbours", 4, "--groups", 3, *SUM, *churn, "--seed", 2, "--out", tmp_path / "o")
    run = hushmean("simulate", nodes, *flags, "--json").json
    for epoch in run["epochs"]:
        members = set(epoch["members"])
        assert all(members >= {*group} or not members & {*group} for group in run["groups"])
        assert float(epoch["result"]) == sum(2 ** NAMES.index(name) for name in members)
    assert {9, 12} <= {epoch["count"] for epoch in run["epochs"]}
    assert hushmean("report", tmp_path / "o").status == 0
    (missing,) = (tmp_path / "o").rglob("missing.csv")
    assert sum(int(row["results without it"]) for row in sheet(missing)) == sum(
        12 - e["count"] for e in run["epochs"]
    )


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        (("--groups", 4), "add --mend"),
        (("--groups", 13, "--mend"), "of only 12 nodes"),
        (("--groups", 3, "--mend", "--mode", "max"), "--groups would hide nothing"),
        (("--groups", 3, "--mend", "--method", "consensus"), "--groups needs the exact method"),
        (("--epsilon", 1, "--mend", "--mode", "min"), "as wide as the range"),
        (("--epsilon", 1, "--allow-exposed"), "1 can cut this graph"),
        (("--epsilon", 1, "--mend", "--colluders", 3), "3 can cut this graph"),
        (("--epsilon", 1, "--mend", "--colluders", 12), "fewer than the 12 nodes"),
        (("--budget", 1, "--mend"), "--budget needs epsilon"),
        (("--epsilon", "much", "--budget", 1, "--mend"), "--epsilon is not a decimal"),
        (("--epsilon", 1, "--clip", 1, "--mend", "--board", "pico"), "needs CPython"),
        (("--mode", "quantile", "--mend"), "--quantile goes with the quantile mode"),
    ],
)
def test_what_would_not_protect_is_refused(hushmean, star, tmp_path, flags, complaint):
    assert hushmean("init", tmp_path / "f", *star, *flags).refused(complaint)
    assert not (tmp_path / "f").exists()


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ('["n0", "n1", "n2", "n3"]', '["n0", "n1", "n2"]', "a list of at least 4"),
        ('["n0", "n1", "n2", "n3"]', '["n0", "n1", "n2", "n3", "n0"]', "n0 is in a group already"),
        ('    ["n0", "n1", "n2", "n3"],\n', "", "n0 is in no group"),
        ('    ["n1", "n2"],\n', "", "must hold it together without any one"),
        ("groups = 4\n", "", "needs its least size under [settings]"),
        ("groups = 4\n", "groups = 4\nallowance = 9\n", "allowance"),
        ("groups = 4\n", "groups = 4\nepsilon = 1\ncolluders = 4\n", "4 can cut this graph"),
    ],
)
def test_check_finds_what_an_edit_has_broken(hushmean, made, nodes, old, new, complaint):
    _, directory = made(nodes, "--neighbours", 4, "--groups", 4)
    edit(directory / "fleet.toml", old, new)
    done = hushmean("check", directory)
    assert (done.status, complaint in done.err) == (2, True), done.err


def test_init_says_how_large_the_error_is_and_what_a_year_costs(hushmean, made, save):
    street = save("s.csv", "node,value\n" + "".join(f"h{k},0.36\n" for k in range(55)))
    flags = ("--mode", "sum", "--range", 0, 4, "--period", 900, "--epsilon", 0.1, "--budget", 4.6)
    done, directory = made(street, "--neighbours", 4, *flags)
    assert "a result is off by about 57.1 (one standard deviation)" in done.out
    assert "comes to 4.58 in a day and 256 in a year" in done.out
    assert "the budget allows 96 results" in done.out
    assert ("would drown the answer" in done.err, "19.8" in done.err + done.out) == (True, False)
    assert "allowance" not in tomllib.loads((directory / "fleet.toml").read_text())["settings"]
    edit(directory / "fleet.toml", "epsilon = 0.1", "epsilon = 4")
    found = hushmean("check", directory, "--json").json
    assert (round(found["deviation"], 2), found["allowance"], found["warnings"]) == (1.43, 1, [])


def test_costs_never_pass_their_sum_and_more_questions_cost_less(monkeypatch):
    def cost(results, **more):
        return accounting.cost(read_settings(NOISY | more), results)

    assert cost(1) == pytest.approx(0.1, rel=1e-3)
    assert cost(96, mode="variance") < cost(96) < cost(97) < 9.7
    tight = cost(2000)
    monkeypatch.setattr(accounting, "_MOST_CONVOLVED", 1000)
    assert tight < cost(2000) < 1.15 * tight


def test_gaussian_noise_is_between_the_exact_least_and_the_textbook():
    settings = read_settings(NOISY | {"epsilon": "1", "clip": "1", "spread": "1"})
    assert 4.22 < float(accounting.spread_for(settings)) < math.sqrt(2 * math.log(1.25e6))


def test_a_clipped_vector_comes_through_simulate(hushmean):
    flags = ("--mode", "sum", "--length", 2000, "--clip", 1, "--epsilon", 500, "--json")
    numbers = list(map(float, hushmean("simulate", *RING, *flags).json["results"]["n1"]))
    assert sum(numbers) / 2000 == pytest.approx(4 / 2000**0.5, abs=0.01)


def test_a_budget_outlasts_its_process_and_a_damaged_one_is_not_renewed(made, save, reaped):
    four = save("4.csv", "node,value\nn0,1\nn1,2\nn2,4\nn3,8\n")
    _, directory = made(four, "--neighbours", 3, *SUM, "--epsilon", 10**6, "--budget", 3 * 10**6)
    path = directory / "nodes/n0/budget.json"
    path.write_text('{"format": 1, "spent": 2, "epsilon": 1000000000000, "since": 0, "time": 0}')
    said = []
    for _ in range(2):
        running = [reaped(spawn(*HUSHMEAN, "node", directory, name)) for name in NAMES[:4]]
        said.append(running[0].communicate(timeout=200))
        assert [node.wait(200) for node in running] == [0] * 4
    assert [round(float(out.split()[0])) for out, _ in said] == [15, 14]
    assert ["its privacy budget is spent" in err for _, err in said] == [False, True]
    assert json.loads(path.read_text())["spent"] == 3
    path.write_text('{"format": 1, "spent": "none"}')
    with pytest.raises(InputError, match=r"budget\.json is damaged"):
        connect(str(path.parent))
