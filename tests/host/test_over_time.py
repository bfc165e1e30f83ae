"""`simulate` for many periods, and what `report` makes of its logs."""

import csv
import json
from decimal import Decimal

import pytest

from recorded import sheet
from support import ROOT

NAMES = [f"n{number}" for number in range(6)]
ROWS = 8
EXACT = ("--method", "exact")
PAILLIER = ("--key-bits", 320, "--encrypt", "first-round")
CHURN = ("--mtbf", 150, "--downtime", 25, "--seed", 3)


def reading(name, row):
    """A sum of these shows who is in it, and from which row."""
    return 2 ** NAMES.index(name) + 1000 * (row + 1)


@pytest.fixture
def simulate(hushmean, save):
    lines = [["time", *NAMES]]
    lines += [[f"00:0{row}", *(reading(name, row) for name in NAMES)] for row in range(ROWS)]
    path = save("series.csv", "".join(",".join(map(str, line)) + "\n" for line in lines))
    return lambda *flags: hushmean("simulate", path, "--neighbours", 4, *flags)


@pytest.mark.parametrize(
    "flags",
    [
        (*EXACT, "--aligned"),
        (*EXACT, "--deadline", 2, "--loss", 0.1),
        EXACT,
        (*PAILLIER, "--aligned"),
        PAILLIER,
    ],
    ids=["aligned", "deadline", "waiting", "consensus aligned", "consensus waiting"],
)
def test_each_result_is_right_for_its_row_and_members(simulate, flags):
    run = simulate("--period", 30, *CHURN, *flags, "--json").json
    epochs = run["epochs"]
    assert (len(epochs), run["bytes"]) == (ROWS, sum(epoch["bytes"] for epoch in epochs))
    for row, epoch in enumerate(epochs):
        assert list(epoch) == ["result", "count", "partial", "members", "seconds", "bytes"]
        if members := epoch["members"]:
            mean = sum(reading(name, row) for name in members) / len(members)
            assert float(epoch["result"]) == pytest.approx(mean, abs=0.001)
            assert (epoch["count"], epoch["partial"]) == (len(members), members != NAMES)
        else:
            assert (epoch["result"], epoch["count"], epoch["seconds"]) == (None, None, None)
    counts = {epoch["count"] for epoch in epochs}
    assert run["converged"] == (None not in counts)
    if {"--aligned", "--deadline"} & {*flags}:
        assert {5, 6} <= counts
        assert None not in counts
    else:
        assert counts == {6}  # all wait for a node that has failed
        assert max(epoch["seconds"] for epoch in epochs) > 10


def test_a_split_fleet_gives_the_result_of_its_largest_part(hushmean, save):
    nodes = save(
        "n.csv", "node,value\n" + "".join(f"{n},{2**i}\n" for i, n in enumerate("abcdefg"))
    )
    links = [f"{a},{b},1\n" for a, b in ("ab", "bc", "ca", "de", "ef", "fg", "gd")]
    edges = save("e.csv", "a,b,rate\nc,d,0\n" + "".join(links))
    flags = ("--delivery", "rate", "--mode", "sum", "--period", 10, "--epochs", 2, "--deadline", 2)
    first, second = hushmean("simulate", nodes, edges, *flags, "--json").json["epochs"]
    assert (first["result"], first["members"], first["partial"]) == ("120.000", [*"defg"], True)
    assert 2 < first["seconds"] < 3
    assert second["seconds"] < 1  # the absent are waited for once


def test_a_fleet_that_keeps_losing_all_its_nodes_keeps_to_the_rows(simulate):
    flags = ("--mode", "sum", "--deadline", 1, "--mtbf", 6, "--downtime", 4, "--seed", 1)
    epochs = simulate("--period", 20, *flags, "--json").json["epochs"]
    answered = [(row, epoch) for row, epoch in enumerate(epochs) if epoch["result"]]
    assert len(answered) > 1
    for row, epoch in answered:
        assert float(epoch["result"]) == sum(reading(name, row) for name in epoch["members"])


def test_a_seed_repeats_a_run_and_latency_slows_it(simulate):
    flags = (*EXACT, "--period", 10, "--aligned", "--epochs", 2, "--seed", 1, "--json")
    quick, again, slow = (simulate(*flags, "--latency", ms).json for ms in (1, 1, 50))
    assert quick == again
    assert quick["epochs"][1]["seconds"] < 0.1 < 0.25 < slow["epochs"][1]["seconds"]


def test_the_summary_says_who_was_missing_and_what_it_cost(simulate):
    flags = (*EXACT, "--period", 30, "--aligned", *CHURN)
    epochs, text = simulate(*flags, "--json").json["epochs"], simulate(*flags).out
    for line, epoch in zip(text.splitlines()[2:], epochs, strict=False):
        assert [name for name in NAMES if name not in line] == epoch["members"]
    assert "8 of 8 periods have a result" in text
    assert f"{sum(epoch['bytes'] for epoch in epochs) / 6 * 15:,.0f} bytes an hour" in text


def test_no_result_at_all_is_a_failure(simulate):
    done = simulate(*EXACT, "--period", 5, "--deadline", 1, "--epochs", 2, "--loss", 1)
    assert (done.status, "no period has a result" in done.err) == (1, True)


@pytest.mark.usefixtures("rough_plots")
def test_report_reads_the_logs_and_finds_the_same(simulate, hushmean, tmp_path):
    out, flags = tmp_path / "out", ("--mode", "sum", "--period", 30, "--aligned", *CHURN)
    epochs = simulate(*flags, "--out", out, "--json").json["epochs"]
    report = hushmean("report", out, "--json").json
    missing = [[name for name in NAMES if name not in epoch["members"]] for epoch in epochs]
    rows = sheet(out / "results.csv")
    assert [row["result"] for row in rows] == [epoch["result"] for epoch in epochs]
    assert [row["missing"] for row in rows] == [", ".join(names) for names in missing]
    assert [int(row["epoch_time"]) - 1_735_689_600 for row in rows] == list(range(0, 240, 30))
    assert sum(report["missing"].values()) == sum(map(len, missing)) > 0
    assert (report["platforms"], report["missed_records"]) == (["simulated"], 0)
    truths = [row["truth"] for row in json.loads((out / "truth.json").read_text())]
    assert truths == [[sum(reading(name, row) for name in NAMES)] for row in range(ROWS)]
    page = (out / "report.html").read_text()
    assert "Results against the truth" in page
    assert "2025-01-01T00:03:30Z" in page

    again = simulate(*flags, "--out", out)
    assert (again.status, "never overwrites" in again.err) == (2, True)
    (out / "truth.json").write_text("[{")
    assert hushmean("report", out).refused("truth.json", "is damaged")


def test_a_row_for_each_node_and_a_column_for_each_time(hushmean, save):
    nodes = save("n.csv", "meter,2024-01-01,2024-01-02\nx,1,10\ny,2,20\nz,3,300.5\n")
    flags = ("--neighbours", 2, "--mode", "sum", "--period", 5, "--aligned", "--json")
    epochs = hushmean("simulate", nodes, *flags).json["epochs"]
    assert [epoch["result"] for epoch in epochs] == ["6.000", "330.500"]


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        (("--period", 5, "--epochs", 9), "the time series ends after 8"),
        (("--period", 5, "--mtbf", 9), "--mtbf and --downtime go together"),
        (("--period", 5, "--range", 0, 5000), "the value of node n0 is outside"),
        (("--period", 5, "--column", "00:01"), "--period needs --epochs"),
        (("--epochs", 2, "--column", "00:01"), "--epochs needs a --period"),
        ((), "choose a row"),
    ],
)
def test_what_cannot_be_simulated_is_refused(simulate, flags, reason):
    done = simulate(*EXACT, *flags)
    assert (done.status, done.out, reason in done.err) == (2, "", True), done.err


def test_a_gap_in_a_series_is_found_by_line_and_column(hushmean, save):
    nodes = save("n.csv", "time,x,y,z\n02:00,1,2,3\n02:00,4,,6\n")
    done = hushmean("simulate", nodes, "--neighbours", 2, *EXACT, "--period", 5)
    assert (done.status, "column 3: the reading in line 3 is empty" in done.err) == (2, True)


@pytest.mark.slow
def test_a_street_has_its_96_totals_under_churn(hushmean):
    path = ROOT.parent / "shared/data/street/readings.csv"
    if not path.exists():
        pytest.skip("the street's readings are not at ../shared/data")
    flags = ("--neighbours", 4, "--mode", "sum", "--period", 900, "--aligned", "--seed", 1)
    run = hushmean("simulate", path, *flags, "--mtbf", 7200, "--downtime", 600, "--json").json
    rows = list(csv.DictReader(path.read_text().splitlines()))
    assert len(rows) == 96
    for row, epoch in zip(rows, run["epochs"], strict=True):
        assert Decimal(epoch["result"]) == sum(Decimal(row[name]) for name in epoch["members"])
    assert 40 < min(epoch["count"] for epoch in run["epochs"]) < 55
