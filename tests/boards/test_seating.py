"""Boards on USB: virtual boards, listed as the operating system would list real ones."""

import contextlib
import io
import json
import sys
from dataclasses import replace
from types import SimpleNamespace

import pytest

from hushmean_host.deploy import ports, seating, survey
from hushmean_host.fleet.desk import read_desk
from hushmean_host.fleet.load import load_fleet
from hushmean_host.fleet.profiles import profiles
from hushmean_host.lab.virtual import VirtualBoard
from hushmean_host.messages.errors import Failure, InputError
from support import ring_fleet

PICO = {
    "implementation": "micropython", "version": [1, 26, 0], "mpy": 4870, "wifi": False,
    "machine": "Raspberry Pi Pico with RP2040", "node": None,
}  # fmt: skip


def usb(device, socket, serial_number=None):
    return SimpleNamespace(device=device, location=socket, serial_number=serial_number, vid=1)


@pytest.fixture
def plugged(monkeypatch):
    devices = []
    monkeypatch.setattr(ports, "comports", lambda: devices)
    return devices


@pytest.mark.slow
def test_from_unboxed_boards_to_a_report_and_then_with_the_cables_swapped(
    hushmean, tmp_path, plugged, monkeypatch
):
    profile = replace(profiles()["virtual"], name="mine", kind="serial", links=["console"])
    monkeypatch.setitem(profiles(), "mine", profile)
    fleet = ring_fleet(tmp_path / "f", devices={"n1": {"board": "mine"}, "n2": {"board": "mine"}})
    written = (fleet.directory / "fleet.toml").read_bytes()
    with contextlib.ExitStack() as stack:
        for number in (1, 2):
            board = VirtualBoard(tmp_path / f"{number}.img", 196608)
            stack.enter_context(contextlib.closing(board)).power_on()
            plugged.append(usb(board.port, f"1-{number}", "0001"))
        assert hushmean("flash", fleet.directory).status == 2

        answer = io.StringIO("y\n")
        answer.isatty = lambda: True
        monkeypatch.setattr(sys, "stdin", answer)
        done = hushmean("run", fleet.directory)
        assert "Flash these boards as these nodes?" in done.err
        assert "average: 3.000 at all 3 nodes" in done.out
        assert hushmean("report", fleet.directory, "--json").json["converged"]

        plugged[0].location, plugged[1].location = "1-2", "1-1"
        logs = hushmean("logs", fleet.directory, "--duration", 0)
        assert logs.status == 0
        listed = hushmean("boards", "--json").json["boards"]
        assert [(b["port"], b["node"]) for b in listed] == [("usb:1-2", "n1"), ("usb:1-1", "n2")]
        assert hushmean("flash", fleet.directory).err.count("up to date") == 2
    assert read_desk(fleet.directory).boards["n1"].port == "usb:1-2"
    assert (fleet.directory / "fleet.toml").read_bytes() == written


@pytest.fixture
def hub(plugged, monkeypatch, tmp_path):
    """Nameplates alone, for choices that need no board."""
    plates, disturbed = {}, []

    def plug(socket, unique_id, serial_number=None, **plate):
        plugged.append(usb(f"/dev/stand-in-{len(plates)}", socket, serial_number))
        plates[plugged[-1].device] = {**PICO, "unique_id": unique_id, **plate}

    def seat(*named, replace_key=False):
        chosen = seating.Seating(fleet, fleet.select(named))
        chosen.recognise()
        chosen.seat(chosen.propose(replace_key, named))
        return {name: seat.port for name, seat in read_desk(fleet.directory).boards.items()}

    def identify(port):
        disturbed.append(port)
        return plates[ports.locate(port)]

    monkeypatch.setattr(survey, "identify_board", identify)
    fleet = ring_fleet(tmp_path / "f", devices={"n1": {"board": "pico"}, "n2": {"board": "pico"}})
    return SimpleNamespace(plug=plug, seat=seat, fleet=fleet, disturbed=disturbed)


def holding(member):
    return {"name": member.name, "identity": member.identity.hex()}


def test_only_spare_boards_of_the_right_kind_are_given_out(hub):
    hub.plug("1-1", "a", node={"name": "roof", "identity": "00"})
    hub.plug("1-2", "b", machine="Generic ESP32 module with ESP32")
    hub.plug("1-3", "c", "E6614C31")
    with pytest.raises(InputError, match=r"(?s)n2 needs a pico.*1-1: it holds node 'roof'.*ESP32"):
        hub.seat()
    assert hub.seat(replace_key=True) == {"n1": "id:E6614C31", "n2": "usb:1-1"}


def test_boards_are_found_again_and_others_are_left_in_peace(hub, plugged):
    hub.plug("1-1", "a", "E6614C31")
    hub.plug("1-2", "b")
    hub.seat()
    hub.plug("1-3", "c")
    hub.disturbed.clear()
    assert hub.seat() == {"n1": "id:E6614C31", "n2": "usb:1-2"}
    assert hub.disturbed == ["usb:1-2"]
    plugged[1].location, plugged[2].location = "1-3", "1-2"
    assert hub.seat()["n2"] == "usb:1-3"


def test_clones_with_one_unique_id_are_known_by_the_node_that_they_hold(hub, plugged):
    for socket in ("1-1", "1-2"):
        hub.plug(socket, "same", "E6614C31")
    assert hub.seat() == hub.seat() == {"n1": "usb:1-1", "n2": "usb:1-2"}
    plugged.clear()
    for socket, name in (("1-1", "n2"), ("1-2", "n1")):
        hub.plug(socket, "same", "E6614C31", node=holding(hub.fleet.members[name]))
    assert hub.seat() == {"n1": "usb:1-2", "n2": "usb:1-1"}


def test_a_missing_board_is_replaced_only_by_naming_its_node(hub, plugged):
    hub.plug("1-1", "a")
    hub.plug("1-2", "b")
    hub.seat()
    del plugged[0]
    hub.plug("1-1", "c")
    with pytest.raises(Failure, match="node n1: its board, last seen at usb:1-1, is not there"):
        hub.seat()
    assert hub.seat("n1") == {"n1": "usb:1-1", "n2": "usb:1-2"}
    assert read_desk(hub.fleet.directory).boards["n1"].unique_id == "c"


def test_a_board_is_not_flashed_without_a_yes(hushmean, hub, monkeypatch):
    hub.plug("1-1", "a")
    hub.plug("1-2", "b")
    assert "pass --assign" in hushmean("flash", hub.fleet.directory).err
    assert not hub.disturbed
    answer = io.StringIO("\n")
    answer.isatty = lambda: True
    monkeypatch.setattr(sys, "stdin", answer)
    assert "nothing was flashed" in hushmean("flash", hub.fleet.directory).err
    assert not read_desk(hub.fleet.directory).boards


def test_the_list_shows_chip_version_profile_and_node(hushmean, hub):
    hub.plug("1-1", "a", node=holding(hub.fleet.members["n1"]))
    hub.plug("1-2", "b", machine="Raspberry Pi Pico W with RP2040", wifi=True, version=[1, 25, 0])
    done = hushmean("boards")
    assert [row.split() for row in done.out.splitlines() if "usb:" in row] == [
        ["usb:1-1", "/dev/stand-in-0", "RP2040", "1.26.0", "pico", "n1"],
        ["usb:1-2", "/dev/stand-in-1", "RP2040", "1.25.0", "pico-w", "-"],
    ]
    assert "usb:1-2: MicroPython 1.25.0 is too old for a wifi link" in done.err


def test_one_serial_number_twice_is_refused_with_both_paths(hushmean, tmp_path, plugged):
    plugged += [usb("/dev/stand-in-0", "1-1", "0001"), usb("/dev/stand-in-1", "1-2", "0001")]
    fleet = ring_fleet(tmp_path / "f", devices={"n1": {"board": "pico", "port": "id:0001"}})
    done = hushmean("flash", fleet.directory, "n1")
    assert done.status == 1
    assert "2 boards have id:0001, at /dev/stand-in-0 and /dev/stand-in-1" in done.err


def test_a_board_that_took_anothers_place_is_not_flashed(flashed):
    seat = {"n1": {"port": "usb:1-1", "unique_id": "another"}}
    (flashed.fleet.directory / "boards.json").write_text(json.dumps({"format": 1, "boards": seat}))
    with pytest.raises(Failure, match="another board is at"):
        flashed.flash()


@pytest.mark.parametrize(
    ("text", "message"), [('{"format": 2, "boards": 1}', "format 1 only"), ("{", "is damaged")]
)
def test_a_desk_file_that_cannot_be_read(tmp_path, text, message):
    (tmp_path / "boards.json").write_text(text)
    with pytest.raises(InputError, match=message):
        read_desk(tmp_path)


def test_figures_are_called_hardware_only_on_a_real_port(tmp_path):
    labels = {
        "id:e6614c31": "hardware", "/dev/ttyUSB0": "hardware", "COM7": "hardware",
        "socket://127.0.0.1:5000": "unknown", "/dev/pts/3": "unknown", "emulator": "emulated",
    }  # fmt: skip
    devices = {f"n{n}": {"board": "pico", "port": port} for n, port in enumerate(labels, 1)}
    fleet = load_fleet(ring_fleet(tmp_path / "f", range(6), devices).directory)
    assert {member.port: member.platform for member in fleet.members.values()} == labels
