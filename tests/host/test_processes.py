"""Real processes over loopback UDP."""

import json
import re
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from hushmean_host.fleet.load import load_fleet
from hushmean_host.fleet.node_files import install_locally
from hushmean_host.lab.stream import parse_record
from hushmean_node import InputError, NoResult, agree
from ports import free_port
from support import HUSHMEAN, ROOT, SIX, SIX_VALUES, edit, ring_fleet, spawn, start_micropython

pytestmark = pytest.mark.usefixtures("rough_plots")

APPLICATION = ROOT / "examples/application.py"


def test_the_demo_and_its_report(hushmean, tmp_path):
    hushmean("init", tmp_path / "f", *SIX)
    run = hushmean("run", tmp_path / "f", "--json").json
    assert list(run["results"].values()) == ["580.667"] * 6
    report = hushmean("report", run["run_dir"], "--json").json
    assert report["interactions"] == run["exchanges"]
    assert (report["missed_records"], report["missing_interactions"]) == (0, 0)
    assert report["platforms"] == ["native"]

    records = [json.loads(line) for line in (Path(run["run_dir"]) / "records.jsonl").open()]
    assert {r["arith"] for r in records if r["event"] == "boot"} == {"gmpy2"}
    assert "state" not in {record["event"] for record in records}
    texts = {value for record in records for value in record.values() if isinstance(value, str)}
    assert not any(re.match(rf"{value}\b", text) for text in texts for value in SIX_VALUES)


@pytest.mark.parametrize("bits", [512, pytest.param(2048, marks=pytest.mark.slow)])
def test_three_cpython_and_three_micropython_processes(tmp_path, reaped, bits):
    fleet = ring_fleet(tmp_path / "f", SIX_VALUES, key_bits=bits, encrypt="every-round")
    processes = []
    for number, member in enumerate(fleet.members.values()):
        if number % 2:
            process = start_micropython(APPLICATION, member.directory, stdin=subprocess.PIPE)
        else:
            process = spawn(sys.executable, APPLICATION, member.directory)
        processes.append(reaped(process))
        process.stdin.write(f"{SIX_VALUES[number]}\n")
        process.stdin.flush()
    assert [p.communicate(timeout=200)[0] for p in processes] == ["580.667\n"] * 6


def test_owners_who_share_only_public_files(hushmean, tmp_path, reaped):
    owners = {"ada": "1.25", "bo": "-7", "cy": "20"}
    rows = [f"{n},{hushmean('keygen', tmp_path / n / 'key.json').out}" for n in owners]
    assert hushmean("keygen", tmp_path / "ada/key.json", "--show").out in rows[0]
    (tmp_path / "nodes.csv").write_text("node,identity\n" + "".join(rows))
    (tmp_path / "edges.csv").write_text("a,b\nada,bo\nbo,cy\ncy,ada\n")
    public = (tmp_path / "public", tmp_path / "nodes.csv", tmp_path / "edges.csv")
    assert hushmean("init", *public).refused("--range LOW HIGH")
    assert hushmean("init", *public, "--range", -50, 50).status == 0
    assert list((tmp_path / "public/nodes").iterdir()) == []

    processes = []
    for name, value in owners.items():
        home = tmp_path / name
        shutil.copy(tmp_path / "public/fleet.toml", home)
        (home / "value").write_text(value + "\r\n", encoding="utf-16")
        source = "-" if name == "bo" else "value"
        command = ("node", ".", name, "--key", "key.json", "--value-file", source, "--json")
        processes.append(reaped(spawn(*HUSHMEAN, *command, cwd=home)))
        processes[-1].stdin.write(value)
        processes[-1].stdin.close()
        time.sleep(0.5)  # they need not start together
    assert [process.wait(60) for process in processes] == [0, 0, 0]
    assert [json.loads(process.stdout.read())["result"] for process in processes] == ["4.750"] * 3


def test_a_lone_node_says_whom_it_is_waiting_for(hushmean, tmp_path):
    fleet = ring_fleet(tmp_path / "f", key_bits=2048)
    done = hushmean("node", fleet.directory, "n1", "--timeout", 0.3)
    assert done.refused("no session with n2, n3", status=1)
    directory = fleet.members["n1"].directory
    with pytest.raises(NoResult, match="no session with n2, n3"):
        agree(1.5, directory, timeout=0)
    with pytest.raises(InputError, match="the value of node n1 is outside the fleet's range"):
        agree("99", directory)


def test_a_port_in_use_is_a_clear_failure(hushmean, tmp_path):
    fleet = ring_fleet(tmp_path / "f")
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as squatter:
        squatter.bind(fleet.members["n2"].address)
        done = hushmean("run", fleet.directory, "--json")
    assert done.status == 1
    assert "node n2 stopped: cannot listen on UDP port" in done.err
    assert json.loads(done.out)["converged"] is False


def test_run_ends_when_the_fleet_cannot_finish(hushmean, tmp_path):
    fleet = ring_fleet(tmp_path / "f", join_timeout=1, leave_timeout=3)  # so `run` waits 7 s
    fleet.members["n3"].key_path.unlink()
    done = hushmean("run", fleet.directory)
    assert done.status == 1
    assert "no result at n1 (paused" in done.err


def test_a_sensor_is_read_each_epoch_and_its_failures_are_not_quoted(tmp_path, open_rig):
    fleet = ring_fleet(tmp_path / "f", period="0.3")
    (fleet.directory / "sensor.py").write_text(
        "epochs = [['1'], ['secret', 4], [4321, 7.0]]\n"  # a reading that grew old is taken again
        "def read(): return epochs[0].pop(0) if epochs[0][1:] else epochs[0][0]\n"
        "def on_result(result): print('heard', result); epochs[1:] and epochs.pop(0)\n"
    )
    edit(fleet.directory / "fleet.toml", "[nodes.n1]", '[nodes.n1]\nsensor = "sensor.py"')
    rig = open_rig(fleet.directory)
    rig.start()
    assert [rig.nodes["n2"].expect("result")["result"] for _ in range(4)] == [
        "3.000", "4.000", "5.000", "5.000",
    ]  # fmt: skip
    assert [record["reason"] for record in rig.nodes["n1"].records("bad-reading")] == [
        "the value is not a decimal number",
        "the value is outside the fleet's range, -10 to 10",
    ]
    assert "heard 4.000" in (rig.directory / "n1.txt").read_text()


def test_the_results_generator_follows_a_periodic_fleet(tmp_path, reaped):
    fleet = ring_fleet(tmp_path / "f", period="0.1")
    first, *others = fleet.members.values()
    for member in others:
        reaped(
            spawn(
                sys.executable, "-m", "hushmean_node", member.directory, bufsize=0, pipesize=1 << 20
            )
        )
    script = (
        "import sys; from hushmean_node import results; readings = [1, 4, 7]\n"
        "loop = results(lambda: readings[0], sys.argv[1])\n"
        "while readings: print(next(loop)); del readings[0]"
    )
    process = reaped(spawn(sys.executable, "-c", script, first.directory))
    assert process.communicate(timeout=60)[0] == "3.000\n4.000\n5.000\n"


def move_to_free_ports(directory):
    stored = (member.address[1] for member in load_fleet(directory).members.values())
    ports = {str(port): str(free_port()) for port in stored}
    any_port = re.compile(rf"\b({'|'.join(ports)})\b")
    for path in (directory / "fleet.toml", *directory.glob("nodes/*/node.json")):
        path.write_text(any_port.sub(lambda port: ports[port[0]], path.read_text()))


@pytest.mark.parametrize(
    ("version", "upgraded", "result"),
    [("1", "n3", "3.000"), ("2", "b", ["9.000", "60.000"]), ("deadline", "a", "4.000")],
)
def test_stored_files_still_run(hushmean, tmp_path, reaped, version, upgraded, result):
    """tests/formats holds what users may have stored. Never regenerate it: add to it."""
    shutil.copytree(ROOT / "tests/formats" / version, tmp_path / "f")
    for key in (tmp_path / "f").glob("nodes/*/key.json"):
        key.chmod(0o600)
    report = hushmean("report", tmp_path / "f", "--json").json
    assert (report["results"][upgraded], report["missed_records"]) == (result, 0)

    move_to_free_ports(tmp_path / "f")
    fleet = load_fleet(tmp_path / "f")
    install_locally(fleet, fleet.members[upgraded])  # one node is upgraded, and no other
    nodes = [
        spawn(sys.executable, "-m", "hushmean_node", m.directory) for m in fleet.members.values()
    ]
    for process in list(map(reaped, nodes)):
        records = (parse_record(line.encode()) for line in process.stdout)
        whole = (r for r in records if r["event"] == "result" and not r["partial"])
        assert next(whole)["result"] == result
