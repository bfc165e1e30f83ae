"""Virtual boards that sleep between aligned epochs, beside CPython nodes."""

import socket
import time

import pytest

from hushmean_host.fleet.create import create_fleet
from hushmean_host.graph.network import Network
from support import complete, edit

PERIOD = 5
ALIGNED = {"method": "exact", "dialect": 3, "aligned": True, "deadline": "1.5"}
SENSOR = """
import time

def read():
    print("read at", time.time())
    return 3
"""


def board(sleep, **more):
    return {"board": "virtual", "sleep": sleep, "sensor": "sensor.py", **more}


def fleet_with(directory, network, devices, period=PERIOD):
    scripts = {name: entry.pop("sensor", None) for name, entry in devices.items()}
    fleet = create_fleet(directory, network, network.settings(period=period, **ALIGNED), devices)
    (directory / "sensor.py").write_text(SENSOR)
    for name in filter(scripts.get, scripts):
        edit(directory / "fleet.toml", f"[nodes.{name}]", f'[nodes.{name}]\nsensor = "sensor.py"')
    return fleet.directory


def off_the_clock(rig, name):
    """Each reading's distance from the grid, by the system's clock, which the node never sees."""
    said = (rig.directory / f"{name}.txt").read_text().splitlines()
    times = [float(line.split()[2]) for line in said if line.startswith("read at")]
    return [abs((moment + PERIOD / 2) % PERIOD - PERIOD / 2) for moment in times]


def test_a_board_is_counted_after_a_sleep(tmp_path, open_rig, set_heap):
    set_heap(384)
    rig = open_rig(fleet_with(tmp_path / "f", complete(3, 1, 5), {"n1": board("light")}, period=3))
    rig.start()
    rig.nodes["n1"].expect("sleep")
    assert rig.nodes["n1"].expect("result", count=3)["result"] == "3.000"


@pytest.mark.parametrize(
    "epochs", [pytest.param(8, marks=pytest.mark.slow), pytest.param(200, marks=pytest.mark.long)]
)
def test_a_mixed_fleet_keeps_the_grid_through_a_power_cut_of_all(
    tmp_path, open_rig, set_heap, epochs
):
    """n6 hears only from boards that sleep."""
    set_heap(384)  # in which handshakes are quick enough for so short a period
    five = complete(1, 5, 3, 3, 3)
    network = Network({**five.values, "n6": "3"}, five.edges + [("n6", f"n{n}") for n in (3, 4, 5)])
    boards = {
        "n3": board("light"), "n4": board("deep"), "n5": board("light"), "n6": board("deep"),
    }  # fmt: skip
    rig = open_rig(fleet_with(tmp_path / "f", network, boards))
    kept = []
    for _ in range(2):
        rig.start()
        first = rig.nodes["n1"].expect("result", count=6)["epoch"]
        kept += range(first, first + epochs // 2)
        rig.wait(
            lambda last=kept[-1]: all(
                any(r["epoch"] > last for r in n.records("result")[-1:]) for n in rig.nodes.values()
            ),
            "the last epoch",
            PERIOD * epochs + 60,
        )
        for node in rig.nodes.values():
            node.stop()
        time.sleep(0.7 * PERIOD)
    spare = epochs // 50 + 1  # for a machine that stalls
    for name, node in rig.nodes.items():
        results = [record for record in node.records("result") if record["epoch"] in kept]
        whole = [record for record in results if record["count"] == 6]
        slept = [record for record in node.records("sleep") if record["epoch"] in kept]
        print(
            name, len(whole), "whole,", len(slept), "sleeps, of", sum(r["ms"] for r in slept), "ms"
        )
        assert {(r["result"], r["epoch_time"] - PERIOD * r["epoch"]) for r in whole} == {
            ("3.000", 0)
        }
        assert len(whole) >= epochs - spare
        assert not node.records("crash") + node.records("watchdog")
        if name in boards:
            print(name, "read at most", max(off_the_clock(rig, name)), "s off the clock")
            assert max(off_the_clock(rig, name)) < 1
            assert len(slept) >= epochs * 3 // 4
            assert {record["deep"] for record in slept} == {boards[name]["sleep"] == "deep"}
            assert {record["cause"] for record in node.records("reset")} <= {"host"}
    assert len(rig.nodes["n3"].records("boot")) == 2


@pytest.mark.slow
@pytest.mark.parametrize("link", ["udp", "console"])
def test_a_board_is_deaf_in_a_sleep_that_outlasts_its_watchdog(tmp_path, open_rig, link):
    devices = {"n1": board("light", link=link)}
    rig = open_rig(fleet_with(tmp_path / "f", complete(3, 1, 5), devices, period=12))
    rig.start()
    sleeper = rig.nodes["n1"]

    def strangers(count):
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as stranger:
            for number in range(count):
                stranger.sendto(bytes([number]), rig.fleet.members["n1"].address)

    sleeper.expect("boot")
    strangers(1)
    assert sleeper.expect("sleep")["ms"] > 8000
    time.sleep(1)
    strangers(5)
    assert sleeper.expect("result")["count"] == 3
    assert sleeper.expect("status")["dropped"]["truncated"] == 1
    assert len(sleeper.records("boot")) == 1
