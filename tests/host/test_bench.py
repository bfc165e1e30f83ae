"""That the benchmarks run and report. Their timings are not tested."""

import contextlib
import json
import subprocess

import pytest

from alone import plain_environment
from boards.test_cables import Cable
from hushmean_host.bench import platforms
from hushmean_host.lab.virtual import VirtualBoard
from support import HUSHMEAN

PRIMITIVES = {"encrypt_own", "encrypt_peer", "scale", "decrypt", "exchange", "exchange_ready"}


def test_on_cpython_and_the_bytes_on_the_wire(hushmean):
    figures = hushmean("bench", "--key-bits", 512, "--repeat", 3, "--json").json
    measured = figures["sizes"]["512"]
    assert measured.keys() >= PRIMITIVES | {"python_paillier", "tables", "result_seconds"}
    assert 2 * 128 < measured["exchange_bytes"] <= 384
    assert "against python-paillier" in hushmean("bench", "--key-bits", 512, "--repeat", 1).out


def test_on_micropython(hushmean):
    figures = hushmean("bench", "--micropython", "--key-bits", 512, "--repeat", 1, "--json").json
    assert (figures["platform"], figures["arith"]) == ("virtual", "builtin")
    assert figures["sizes"]["512"].keys() >= PRIMITIVES | {"printed"}


def test_on_a_port(hushmean, tmp_path):
    board = VirtualBoard(tmp_path / "flash.img", 196608)
    board.power_on()
    try:
        done = hushmean("bench", "--port", board.port, "--key-bits", 512, "--repeat", 1, "--json")
    finally:
        board.close()
    assert done.json["platform"] == "virtual"
    assert done.json["sizes"]["512"].keys() >= PRIMITIVES | {"printed"}


@pytest.mark.slow
def test_a_nodes_memory_does_not_grow_with_the_network():
    command = [*HUSHMEAN, "bench", "--copies", "10", "--key-bits", "256", "--json"]
    small, large = json.loads(subprocess.check_output(command, env=plain_environment()))["costs"]
    assert (small["nodes"], large["nodes"]) == (6, 60)
    assert large["memory_bytes"] < 1.2 * small["memory_bytes"]  # the joining edges add 15%


@pytest.fixture
def cable(tmp_path):
    with contextlib.closing(VirtualBoard(tmp_path / "flash.img", 196608)) as board:
        board.power_on()
        with contextlib.closing(Cable(board.port)) as cable:
            yield cable


def test_a_connection_lost_while_copying_is_called_that(hushmean, cable):
    cable.cut_at = b"a2b_base64 as d"
    done = hushmean("bench", "--port", cable.url, "--key-bits", 512)
    assert done.refused("the connection to the board was lost", status=1)


@pytest.fixture
def calls(monkeypatch):
    """A stand-in Pico that answers at once, and each call's patience."""
    calls = {}
    probe = {"machine": "Pico with RP2040", "version": [1, 25, 0]}

    def mpremote(port, commands, files, patience):
        calls[commands[0][1]] = patience
        return 'working\nfigures {"arith": "builtin", "handshake": 1}\n'

    monkeypatch.setattr(platforms, "mpremote", mpremote)
    monkeypatch.setattr(platforms, "probe_board", lambda port, patience: probe)
    monkeypatch.setattr(platforms, "check_board", lambda probe, profile: "")
    monkeypatch.setattr(platforms, "reset_board", lambda port, patience: None)
    return calls


def test_a_stalled_copy_gets_only_the_patience_that_flash_has(calls):
    platforms.on_board("/dev/ttyACM0", [256], 1)
    assert calls == {"stage.py": None, "main.py": 600, "tidy.py": None}


@pytest.mark.parametrize(
    ("port", "emulated", "label"),
    [
        ("/dev/ttyACM0", False, "hardware"),
        ("socket://127.0.0.1:1", False, "unknown"),
        ("socket://127.0.0.1:1", True, "emulated"),
    ],
)
def test_only_a_real_port_is_called_hardware(calls, port, emulated, label):
    assert platforms.on_board(port, [256], 1, emulated)["platform"] == label
