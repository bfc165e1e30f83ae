"""`hushmean logs` on a fleet that answers epoch after epoch."""

import re

import pytest

from hushmean_host.lab.collector import Collector
from hushmean_host.terminal.monitor import Monitor
from recorded import began, held, sheet
from support import ring_fleet


def test_the_monitor_names_the_latest_result_and_what_ails_each_node():
    now = 0
    monitor = Monitor("abcdef", lambda: now)

    def hear(name, record):
        monitor.note({"seq": 0, **record, "node": name, "time": now})

    assert monitor.summary() == "no result yet; all nodes are well"
    for name in "abcde":
        hear(name, held(0, 0, "1"))
    now = 20
    hear("a", began(2, 0))
    hear("c", {"event": "paused", "reason": "alone"})
    hear("d", {"event": "session-down", "peer": "b", "reason": "timeout"})
    hear("e", began(2, 0))
    now = 22
    hear("a", held(2, 0, ["1", "2"], count=4, partial=True))
    assert monitor.summary() == (
        "epoch 2: [1, 2] (partial) from 4 readings at 1 of 6 nodes in 2.00 s; b: silent, "
        "c: paused (alone), d: lost b (timeout), e: no result since epoch 0 and 1 more"
    )
    hear("d", {"event": "session-up", "peer": "b"})
    for name in "bcdef":
        hear(name, held(2, 0, ["1", "2"], count=4))
    assert monitor.summary().endswith("at 6 of 6 nodes in 2.00 s; all nodes are well")


@pytest.mark.usefixtures("rough_plots")
def test_logs_of_a_fleet_with_a_period(hushmean, tmp_path, monkeypatch):
    def until_the_third_epoch(collector, show, duration):
        def over():
            show()
            return collector.outcome.converged and collector.outcome.nodes["n1"].epoch > 1

        assert wait(collector, over, 120)
        collector.freeze()

    wait = Collector.wait
    monkeypatch.setattr(Collector, "wait", until_the_third_epoch)
    fleet = ring_fleet(tmp_path / "f", period="0.5", encrypt="first-round")
    done = hushmean("logs", fleet.directory)
    assert re.search(r"epoch \d+: 3.000 at 3 of 3 nodes in [\d.]+ s; all nodes are well", done.err)
    assert re.search(r"n2 +well", done.err)
    assert hushmean("report", done.out.strip()).status == 0
    rows = sheet(next(fleet.directory.glob("runs/*/results.csv")))
    assert [(row["epoch"], row["result"]) for row in rows[:3]] == [(n, "3.000") for n in "012"]
    assert all(0 < float(row["seconds"]) <= float(row["time"]) and row["utc"] for row in rows[:3])
