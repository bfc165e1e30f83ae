"""Flashing real MicroPython with the real mpremote."""

import contextlib
import json
import os
import re
import time
import tty
from types import SimpleNamespace

import pytest
import serial

from hushmean_host.deploy import board, ports
from hushmean_host.deploy.program import board_program
from hushmean_host.fleet.profiles import profiles
from hushmean_host.lab.stream import parse_record
from hushmean_host.messages.errors import Failure
from support import ring_fleet

PICO = {
    "implementation": "micropython", "version": [1, 25, 0], "mpy": 4870, "wifi": False,
    "machine": "Raspberry Pi Pico with RP2040",
}  # fmt: skip


def seed_of(member):
    return json.loads(member.key_path.read_text())["ed25519_seed"]


def boots(desk):
    """Switch the board off and on, and see the program get as far as its main loop."""
    desk.board.power_off()
    desk.board.power_on()
    with serial.Serial(desk.board.port, timeout=60) as port:
        records = (parse_record(line) for line in iter(port.readline, b""))
        return any(record and record["event"] == "status" for record in records)


def test_only_changes_travel_and_a_board_gets_only_its_own_secrets(desk):
    desk.execute("with open('main.py', 'w') as f: f.write('print(1)')")
    assert re.fullmatch(r"copied (\d+) of \1 files", desk.flash())
    assert desk.flash() == "up to date"
    desk.member.value_path.write_text("5")
    assert re.fullmatch(r"copied 3 of \d+ files", desk.flash())  # value, loader and a fresh seed
    assert desk.running_file("value.txt") == "5"
    assert desk.execute("print(open('main.py.before-hushmean').read())") == "print(1)"
    image = desk.image.read_bytes()
    assert [seed_of(m).encode() in image for m in desk.fleet.members.values()] == [
        True,
        False,
        False,
    ]

    desk.execute("f = open('/hm/b/hm_joined.mpy', 'w'); f.write('rot'); f.close()")
    assert desk.flash().startswith("copied 3 of")
    assert boots(desk)


def test_another_nodes_key_is_replaced_only_on_request(flashed):
    desk = flashed
    paillier = "print(open('/hm/state/paillier-512.json').read())"
    before = desk.execute(paillier)
    with pytest.raises(Failure, match=r"another node's key.*--replace-key"):
        desk.flash("n2")
    assert seed_of(desk.member) in desk.running_file("key.json")
    desk.flash("n2", replace_key=True)
    assert seed_of(desk.fleet.members["n2"]) in desk.running_file("key.json")
    assert desk.execute(paillier) != before


def test_a_file_damaged_on_its_way_is_never_run(flashed, monkeypatch):
    desk = flashed
    desk.member.value_path.write_text("5")
    real = board.copying
    monkeypatch.setattr(board, "copying", lambda to, files: real(to, {**files, "value.txt": b"6"}))
    with pytest.raises(Failure, match="damaged on its way"):
        desk.flash()
    assert desk.running_file("value.txt") == "1"


def test_a_full_filesystem(desk):
    desk.execute("f = open('big', 'w')\nfor _ in range(740): f.write('x' * 1024)\nf.close()")
    with pytest.raises(Failure, match=r"the filesystem is full: \d+ kB needed"):
        desk.flash()


def test_with_no_room_for_two_programs_the_old_one_makes_way(flashed):
    flashed.execute(
        "import os\nwith open('log', 'w') as f:\n"
        "    for _ in range(os.statvfs('/')[4] - 40): f.write('x' * 4088)"
    )
    flashed.member.value_path.write_text("5")
    assert re.fullmatch(r"copied 3 of \d+ files, in place for lack of room", flashed.flash())
    assert flashed.running_file("value.txt") == "5"
    assert boots(flashed)


def test_a_board_of_another_kind(hushmean, desk, tmp_path):
    fleet = ring_fleet(tmp_path / "f", devices={"n1": {"board": "pico", "port": desk.board.port}})
    done = hushmean("flash", fleet.directory)
    assert done.status == 1
    assert "node n1: the board is a linux" in done.err
    assert "n2: ready" in done.err


def test_versions_and_architectures():
    assert board.check_board(PICO, profiles()["pico"]) == "armv6m"
    for change, profile, message in (
        ({"version": [1, 19, 1]}, "pico", "MicroPython 1.19.1 is too old; install 1.23.0"),
        ({"implementation": "circuitpython"}, "pico", "runs circuitpython"),
        ({"mpy": 4871}, "pico", "needs other bytecode"),
        ({}, "esp32", "the fleet file says esp32"),
        ({}, "pico2", "the fleet file says pico2"),
    ):
        with pytest.raises(Failure, match=message):
            board.check_board({**PICO, **change}, profiles()[profile])


XTENSA, RISC_V, M0, M33 = 11014, 12038, 4870, 7942


@pytest.mark.parametrize(
    ("machine", "mpy", "fitting"),
    [
        ("Generic ESP32 module with SPIRAM with ESP32", XTENSA, "esp32"),
        ("TinyPICO with ESP32-PICO-D4", XTENSA, "esp32"),
        ("Silicognition ManT1S with ESP32-PICO-V3-02", XTENSA, "esp32"),
        ("Generic ESP32 module with ESP32-UNICORE", XTENSA, "esp32"),
        ("Generic ESP32 module with ESP32-D2WD", XTENSA, "esp32"),
        ("ESP32C3 module with ESP32C3", RISC_V, "esp32-c3"),
        ("ESP32C3 module with ESP32C3", 774, "esp32-c3"),
        ("LOLIN_C3_MINI with ESP32-C3FH4", RISC_V, "esp32-c3"),
        ("M5Stack NanoC6 with ESP32-C6", RISC_V, "esp32-c6"),
        ("LOLIN_S2_MINI with ESP32-S2FN4R2", XTENSA, "esp32-s2"),
        ("OMGS3 with ESP32-S3-PICO-1-N8R2", XTENSA, "esp32-s3"),
        ("Arduino Nano ESP32 with ESP32S3", XTENSA, "esp32-s3"),
        ("ESP32H2 module with ESP32-H2", RISC_V, ""),
        ("Pololu 3pi+ 2040 Robot", M0, "pico pico-w"),
        ("Cytron NanoXRP Controller with RP2040", M0, "pico pico-w"),
        ("SparkFun IoT Node LoRaWAN with RP2350", M33, "pico2 pico2-w"),
        ("Raspberry Pi Pico2 with RP2350-RISCV", RISC_V, "pico2 pico2-w"),
    ],
)
def test_vendors_boards_fit_the_profile_of_their_chip(machine, mpy, fitting):
    accepted = set()
    for profile in profiles().values():
        with contextlib.suppress(Failure):
            board.check_board({**PICO, "machine": machine, "mpy": mpy}, profile)
            accepted |= {profile.name} if profile.kind == "serial" else set()
    assert accepted == set(fitting.split())


def test_a_wifi_link_needs_a_radio_and_firmware_that_queues_datagrams():
    profile, with_radio = profiles()["pico-w"], {**PICO, "wifi": True}
    with pytest.raises(Failure, match="has no Wi-Fi"):
        board.check_board(PICO, profile, "wifi")
    with pytest.raises(
        Failure, match=r"1.25.0 is too old for a wifi link: it queues one .* 1.26.0"
    ):
        board.check_board(with_radio, profile, "wifi")
    assert board.check_board(with_radio, profile, "console") == "armv6m"
    assert board.check_board({**with_radio, "version": [1, 26, 0]}, profile, "wifi") == "armv6m"


def test_on_fat_a_rename_that_was_cut_in_half_is_finished(desk):
    desk.board.power_off()
    desk.image.write_bytes(bytes(desk.image.stat().st_size * 2))
    desk.board.fat = True
    desk.board.power_on()
    assert "its filesystem is FAT" in desk.flash()
    desk.execute(
        "import os; os.rename('/hm/current', '/hm/next'); "
        "os.rename('/hm/state/seed', '/hm/state/seed.new')"
    )
    assert boots(desk)


@pytest.mark.parametrize(
    ("architecture", "kernels"), [("armv6m", 1), ("armv7emsp", 2), ("xtensawin", 0), ("rv32imc", 0)]
)
def test_a_board_gets_only_kernels_that_it_can_run(architecture, kernels):
    assert sum("cortex" in name for name in board_program(architecture, "rp2")) == kernels


@pytest.fixture
def terminal(tmp_path):
    master, slave = os.openpty()
    tty.setraw(slave)
    (tmp_path / "ttyUSB0").symlink_to(os.ttyname(slave))
    yield master, str(tmp_path / "ttyUSB0")
    os.close(slave)
    os.close(master)


def test_a_missing_port(monkeypatch):
    other = SimpleNamespace(serial_number="AA1100", device="/dev/ttyACM7")
    monkeypatch.setattr(ports, "comports", lambda: [other])
    with pytest.raises(Failure, match=r"no board with id:BB22 .* id:AA1100 \(/dev/ttyACM7\)"):
        board.probe_board("id:BB22")
    with pytest.raises(Failure, match="does not exist; check the cable"):
        board.probe_board("/dev/no-such-port")


def test_a_busy_port(terminal):
    with serial.Serial(terminal[1], exclusive=True), pytest.raises(Failure, match="is busy"):
        board.probe_board(terminal[1])


def test_a_closed_port_is_free_though_a_forked_child_still_has_it(terminal):
    with ports.open_port(terminal[1]) as line:
        inherited = os.dup(line.fileno())
        with pytest.raises(Failure, match="is busy"):
            ports.open_port(terminal[1])
    with open(inherited, "rb"), ports.open_port(terminal[1]) as line:
        assert (line.baudrate, line.timeout, line.write_timeout) == (115200, 0.1, 1)


def test_a_forbidden_port(terminal):
    device = os.path.realpath(terminal[1])
    os.chmod(device, 0)
    user = os.geteuid()
    os.seteuid(user or 65534)  # root may open anything
    try:
        with pytest.raises(Failure, match="is not yours to open; join the group"):
            board.probe_board(device)
    finally:
        os.seteuid(user)


def cut_the_power_at(desk, image, write):
    """Start from `image`, and lose power in that write of an update. False if it had fewer."""
    desk.board.power_off()
    desk.image.write_bytes(image)
    desk.board.fail_after = write
    desk.board.power_on()
    try:
        desk.flash()
    except Failure:
        assert not desk.board.powered
    survived = desk.board.powered
    desk.board.fail_after = 0
    assert boots(desk), write
    assert seed_of(desk.member) in desk.running_file("key.json")
    return not survived


EVERY_WRITE = [pytest.param(first, 3, marks=pytest.mark.long) for first in (1, 2, 3)]


@pytest.mark.parametrize(("first", "stride"), [(1, 47), *EVERY_WRITE])
def test_a_power_cut_at_any_write_leaves_a_whole_program_and_the_key(flashed, first, stride):
    desk = flashed
    desk.board.power_off()
    image, values, write = desk.image.read_bytes(), [], first
    desk.member.value_path.write_text("5")
    while cut_the_power_at(desk, image, write):
        values.append(desk.running_file("value.txt"))
        write += stride
    values.append(desk.running_file("value.txt"))
    print(f"{len(values) - 1} power cuts")
    assert len(values) > 3
    assert values == sorted(values)
    assert set(values) == {"1", "5"}
    assert desk.flash() == "up to date"


def test_ctrl_c_gets_through_at_any_moment_of_the_start(flashed):
    desk = flashed
    for delay in (0, 0.05, 0.1, 0.15, 0.2, 0.3):
        desk.board.power_off()
        desk.board.power_on()
        with serial.Serial(desk.board.port, timeout=60) as port:
            time.sleep(delay)
            port.write(b"\x03")
            output = port.read_until(b">>> ")
        assert b"KeyboardInterrupt" in output
        assert output.endswith(b">>> ")
