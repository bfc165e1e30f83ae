"""`hushmean report`: its figures, sheets and page."""

import csv
import gc
import itertools
import json
import random
import shutil
import tracemalloc

import numpy as np
import pytest

from alone import alone
from hushmean_host.bench.logs import events
from hushmean_host.events import epochs
from hushmean_host.fleet.create import create_fleet
from hushmean_host.graph.mending import mend
from hushmean_host.graph.network import Network, ring
from hushmean_host.lab.run_files import RunWriter, read_run
from hushmean_host.report import digest, gaps, samples
from hushmean_host.report.results import write_results
from hushmean_host.report.summary import summarise
from recorded import began, held, interaction, sheet, write_run
from support import ROOT, Watched


def both_ends(lead="a", peer="b"):
    return {
        lead: [interaction(number, peer=peer) for number in range(100)],
        peer: [interaction(number, peer=lead, lead=False, rtt_us=0) for number in range(100)],
    }


@pytest.mark.usefixtures("rough_plots")
def test_percentiles_by_node_and_link(hushmean, tmp_path):
    done = hushmean("report", write_run(tmp_path, both_ends()))
    assert "100 interactions (native): median 50.0 ms" in done.out
    report = json.loads((tmp_path / "report.json").read_text())
    assert report["interactions"] == 100
    assert report["latency_ms"] == {"p50": 50, "p95": 95, "p99": 99, "max": 100}
    assert (report["packet_bytes"]["max"], report["exchange_bytes"]["p50"]) == (540, 1100)
    assert report["nodes"]["b"]["latency_ms"]["p99"] == 1
    assert [(k["lead"], k["peer"], k["latency_ms"]["p95"]) for k in report["links"]] == [
        ("a", "b", 95)
    ]


@pytest.mark.usefixtures("rough_plots")
def test_the_report_counts_what_the_logs_lack(hushmean, tmp_path):
    records = both_ends()
    del records["a"][40:42], records["b"][90:]
    write_run(tmp_path, records)
    with (tmp_path / "records.jsonl").open("a") as file:
        file.write('{"event": "inter')
    done = hushmean("report", tmp_path, "--json")
    assert (done.json["missing_interactions"], done.json["missed_records"]) == (2 + 9, 1)
    assert json.loads((tmp_path / "report.json").read_text()) == done.json
    assert "11 interactions are unaccounted for" in done.err


def test_names_stay_text_in_the_page_and_the_spreadsheets(hushmean, tmp_path):
    names = ("=cmd()", "<script>$\\frac$</script>")
    assert hushmean("report", write_run(tmp_path, both_ends(*names))).status == 0
    page = (tmp_path / "report.html").read_text()
    assert "<script" not in page
    assert "&lt;script&gt;" in page
    assert page.count('src="data:image/svg+xml') == page.count("src=") == 4
    assert page.count('srcset="data:image/svg+xml') == 4
    rows = list(csv.reader((tmp_path / "nodes.csv").read_text("utf-8-sig").splitlines()))
    assert [row[0] for row in rows] == ["node", "'=cmd()", names[1]]


@pytest.mark.usefixtures("rough_plots")
def test_an_empty_run_still_gives_a_report(hushmean, tmp_path):
    report = hushmean("report", write_run(tmp_path, {"a": [], "b": []}), "--json").json
    assert (report["interactions"], report["converged"]) == (0, False)


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("{", "is damaged"),
        ('{"format": 2}', "upgrade"),
        ('{"format": 1, "started": "", "settings": {}, "nodes": [], "edges": []}', "is damaged"),
    ],
)
def test_an_unreadable_run_is_named(hushmean, tmp_path, text, phrase):
    assert hushmean("report", tmp_path).refused("holds no run")
    (tmp_path / "run.json").write_text(text)
    assert hushmean("report", tmp_path).refused("run.json", phrase)


def results_of(directory, records):
    with digest.Digest(read_run(write_run(directory, records))) as gathered:
        write_results(gathered, directory / "results.csv")
    return sheet(directory / "results.csv")


def test_a_run_of_the_first_release_gives_the_figures_that_it_gave(tmp_path):
    shutil.copytree(ROOT / "tests/formats/1/runs", tmp_path / "runs")
    report = summarise(read_run(tmp_path))
    released = {
        "interactions": 51,
        "rounds": 17,
        "converged": True,
        "missed_records": 0,
        "missing_interactions": 0,
        "latency_ms": {"p50": 0.698, "p95": 2.703, "p99": 5.202, "max": 5.202},
        "exchange_bytes": {"p50": 363, "p95": 648, "p99": 698, "max": 698},
        "results": {"n1": "3.000", "n2": "3.000", "n3": "3.000"},
    }
    assert released.items() <= report.items()


def test_percentiles_are_exact_when_the_records_outgrow_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(samples, "_CHUNK_ROWS", 50)
    monkeypatch.setattr(digest, "_IN_MEMORY", 1000)
    chance = random.Random(3)
    waits = {n: [chance.getrandbits(chance.randint(1, 40)) for _ in range(333)] for n in "ab"}
    records = {
        name: [interaction(n, peer=peer, rtt_us=wait) for n, wait in enumerate(waits[name])]
        for name, peer in ("ab", "bc")
    }
    report = summarise(read_run(write_run(tmp_path, records)))
    for figures, values in (
        (report, waits["a"] + waits["b"]),
        (report["nodes"]["a"], waits["a"]),
        (report["links"][1], waits["b"]),
    ):
        expected = np.percentile(values, (50, 95, 99, 100), method="inverted_cdf") / 1000
        assert list(figures["rtt_ms"].values()) == list(expected)
    assert {path.name for path in tmp_path.iterdir()} == {"run.json", "records.jsonl"}


def growth_of_peaks(directory):
    """From 3,000 records to 12,000. The control keeps its samples in memory."""
    digest._IN_MEMORY, samples._CHUNK_ROWS, gaps._SPARE, epochs._MOST_OPEN = 1000, 100, 0, 2

    def run_of(method, count):
        records = {}
        for time_, (name, event) in enumerate(itertools.islice(events(method), count)):
            records.setdefault(name, []).append({**event, "time": time_})
        return read_run(write_run(directory, records))

    def peak(run):
        gc.collect()
        tracemalloc.start()
        with digest.Digest(run):
            most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    def growth(method):
        return peak(run_of(method, 12_000)) - peak(run_of(method, 3000))

    peak(run_of("exact", 1000))  # what is made only once
    grown = {method: growth(method) for method in ("consensus", "exact")}
    digest._IN_MEMORY = 10**9
    return grown, growth("consensus")


def test_memory_does_not_grow_with_the_records(tmp_path):
    grown, control = alone(growth_of_peaks, tmp_path)
    assert max(grown.values()) < 50_000 < control  # six bytes for each further record would show


def test_gaps_are_counted_in_attempts_long_past(tmp_path, monkeypatch):
    monkeypatch.setattr(gaps, "_SPARE", 1)
    own = [interaction(round_, epoch=epoch) for epoch in range(50) for round_ in (0, 1, 3)]
    assert summarise(read_run(write_run(tmp_path, {"a": own})))["missing_interactions"] == 50


def test_results_have_one_row_for_each_epoch(tmp_path):
    status = {**held(0, 5, "-1.50"), "event": "status", "dropped": {}}
    a = [began(0, 1), held(0, 2, "-1.50", count=3), status, began(1, 10), began(2, 20)]
    b = [began(0, 0.5), held(0, 3, "-1.50", count=3), began(2, 21), held(2, 22, "7")]
    c = [held(0, 2.5, "-1.50", count=3), began(0, 19), held(2, 22, "9"), held(2, 24, "8")]
    a[2]["count"] = 3
    a.append(held(2, 23, "8", partial=True))
    rows = results_of(tmp_path, {"a": a, "b": b, "c": c})
    columns = ("epoch", "time", "seconds", "nodes", "others", "count", "partial", "result")
    assert [tuple(row[name] for name in columns) for row in rows] == [
        ("0", "3.0", "2.5", "3", "0", "3", "False", "-1.50"),
        ("1", "10.0", "", "0", "0", "", "", ""),
        ("2", "24.0", "4.0", "2", "1", "", "False", "8"),
    ]


def test_a_fleet_that_starts_again_overwrites_no_row(tmp_path):
    own = [held(epoch, time, str(time)) for time, epoch in enumerate((0, 1, 2, 0, 1))]
    rows = results_of(tmp_path, {"a": own, "b": own})
    assert [(row["epoch"], row["result"], row["nodes"]) for row in rows] == [
        (str(epoch), str(time), "2") for time, epoch in enumerate((0, 1, 2, 0, 1))
    ]


@pytest.mark.usefixtures("rough_plots")
def test_a_long_vector_is_plotted_and_cut_short_in_plain_words(hushmean, tmp_path):
    first = [f"-{index}.5" for index in range(64)]
    own = [held(epoch, epoch, first, length=100_000, count=2) for epoch in range(900)]
    report = hushmean("report", write_run(tmp_path, {"a": own, "b": own}), "--json").json
    assert (report["results"]["a"], report["length"], report["epochs"]) == (first, 100_000, 900)
    page = (tmp_path / "report.html").read_text()
    for words in ("[-0.5, -1.5, -2.5 and 99,997 more]", "first 64 of its 100,000", "of 3 epochs"):
        assert words in page
    rows = sheet(tmp_path / "results.csv")
    assert (len(rows), rows[-1]["length"], rows[-1]["result_63"]) == (900, "100000", "-63.5")


@pytest.mark.usefixtures("rough_plots")
def test_relayed_edges_reach_the_report(hushmean, tmp_path):
    star = mend(Network(dict.fromkeys("hab", "1"), [("h", "a"), ("h", "b")]))
    writer = RunWriter(create_fleet(tmp_path / "f", star, star.settings()), tmp_path)
    for peer in "bh":
        writer.record(interaction(0, peer=peer, node="a", time=1))
    writer.close()
    assert json.loads((writer.directory / "run.json").read_text())["relays"] == [["a", "b", "h"]]
    links = hushmean("report", writer.directory, "--json").json["links"]
    assert [(link["peer"], link["via"]) for link in links] == [("b", "h"), ("h", None)]
    assert [row["via"] for row in sheet(writer.directory / "links.csv")] == ["h", ""]
    assert "A relayed edge passes" in (writer.directory / "report.html").read_text()


@pytest.mark.parametrize(
    ("mode", "sweeps"), [("sum", 1), pytest.param("max", 7, marks=pytest.mark.slow)]
)
@pytest.mark.usefixtures("rough_plots")
def test_exact_nodes_report_a_tree_and_every_message(hushmean, tmp_path, mode, sweeps):
    world = Watched(ring((1, 2, 6, 3)), method="exact", dialect=3, mode=mode, period="10")
    world.listeners.append(lambda *_: world.events[-1].update(time=world.now / 1e6))
    world.boot_all()
    world.settle(25)
    records = {name: [e for e in world.events if e["node"] == name] for name in world.devices}
    report = summarise(read_run(write_run(tmp_path, records, **world.settings.given)))
    assert (report["epochs"], report["count"], report["rounds"]) == (3, 4, sweeps)
    assert (report["interactions"], report["missing_interactions"]) == (3 * sweeps * 2 * 3, 0)
    branches = {(name, parent) for name, parent in report["tree"].items() if parent}
    links = {(link["lead"], link["peer"]) for link in report["links"]}
    assert len(branches) == 3
    assert links == branches | {branch[::-1] for branch in branches}

    records["n1"].remove(world.logged("interaction", node="n1")[0])
    write_run(tmp_path, records, **world.settings.given)
    assert summarise(read_run(tmp_path))["missing_interactions"] == 1
    if mode == "sum":
        assert hushmean("report", tmp_path).status == 0
        page = (tmp_path / "report.html").read_text()
        assert ("<h2>Tree</h2>" in page, "insecure" in page) == (True, False)
        assert [row["result"] for row in sheet(tmp_path / "results.csv")] == ["12.000"] * 3


@pytest.mark.parametrize("dead", "ac")
def test_a_dead_node_leaves_the_tree(tmp_path, dead):
    def chain(names, epoch):
        for at, name in enumerate(names):
            place = {"parent": names[at - 1] if at else None, "children": [*names[at + 1 : at + 2]]}
            records[name].append({**began(epoch, epoch), "event": "tree", "count": 3, **place})

    records, (root, leaf) = {"a": [], "b": [], "c": []}, "abc".replace(dead, "")
    chain("abc", 0)
    chain(root + leaf, 1)
    assert summarise(read_run(write_run(tmp_path, records)))["tree"] == {root: None, leaf: root}
