"""Where a fleet of nothing but boards gets the time. The NTP server is a stand-in on loopback."""

import socket
import struct
import threading
import time

import pytest

from hushmean_host.fleet.create import create_fleet
from hushmean_host.graph.network import ring
from hushmean_host.messages.errors import InputError
from hushmean_node.transports.ntp import Sntp
from support import complete, edit

ALIGNED = {"method": "exact", "dialect": 3, "aligned": True, "deadline": "1", "period": "2"}
SECOND = 1_000_000
IN_2040 = 2_208_988_800  # after NTP's seconds have wrapped


def answer(question, seconds, first=0x24, stratum=2):
    now = struct.pack(">II", (int(seconds) + 2_208_988_800) % 2**32, int(seconds % 1 * 2**32))
    return bytes([first, stratum]) + bytes(22) + question[40:48] + now + now


@pytest.fixture
def server():
    """Its address. By its clock, the test begins in 2040."""
    ahead, closing = IN_2040 - time.time(), threading.Event()

    def serve():
        while not closing.is_set():
            try:
                question, client = stream.recvfrom(100)
            except TimeoutError:
                continue
            stream.sendto(answer(question, time.time() + ahead), client)

    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as stream:
        stream.bind(("127.0.0.1", 0))
        stream.settimeout(0.1)
        thread = threading.Thread(target=serve)
        thread.start()
        yield f"127.0.0.1:{stream.getsockname()[1]}"
        closing.set()
        thread.join()


@pytest.mark.slow
@pytest.mark.parametrize("source", ["ntp", "host", None])
def test_boards_take_the_time_from_the_one_that_has_it(
    tmp_path, open_rig, set_heap, server, source
):
    set_heap(384)
    network, began = ring((1, 2, 6)), IN_2040 if source == "ntp" else time.time()
    device = {"ntp": {"ntp": server}, "host": {"link": "console"}, None: {}}[source]
    settings = network.settings(**ALIGNED)
    rig = open_rig(
        create_fleet(tmp_path / "f", network, settings, {"n1": device}, "virtual").directory
    )
    rig.start()
    board = rig.nodes["n3"]
    rig.wait(
        lambda: sum(("epoch_time" in r) == bool(source) for r in board.records("result")) > 1,
        "two results",
    )
    last = board.records("result")[-1]
    assert last["result"] == "3.000"
    assert began < last["epoch_time"] < began + 300 if source else "epoch_time" not in last


class Line:
    def __init__(self):
        self.now, self.asked, self.arrived = 0, [], []
        self.client = Sntp(
            self, lambda: self.now, lambda size: self.now.to_bytes(size), 900 * SECOND
        )

    def ask(self, question):
        self.asked.append((self.now // SECOND, question))

    def answers(self):
        arrived, self.arrived = self.arrived, []
        return arrived


@pytest.mark.parametrize(
    ("reply", "trip", "believed"),
    [
        (lambda question: answer(question, 1_800_000_000.5), 40_000, True),
        (lambda question: answer(question, 1_800_000_000.5), 600_000, False),
        (lambda question: answer(b"\x01" * 48, 1_800_000_000), 0, False),
        (lambda question: answer(question, 1_800_000_000, first=0xE4), 0, False),
        (lambda question: answer(question, 1_800_000_000, stratum=0), 0, False),
        (lambda question: answer(question, 1_800_000_000)[:47], 0, False),
        (lambda question: question, 0, False),
        (lambda question: b"", 0, False),
    ],
    ids=["sound", "late", "another's", "unset", "refusal", "short", "echo", "empty"],
)
def test_only_a_sound_and_prompt_answer_is_believed(reply, trip, believed):
    line = Line()
    line.client.tend()
    line.now, line.arrived = trip, [reply(line.asked[0][1])]
    assert line.client.tend() == ((1_800_000_000_520_000, 20_000) if believed else None)


def test_a_silent_server_is_asked_ever_less_often():
    line = Line()
    for line.now in range(0, 2000 * SECOND, SECOND):
        line.client.tend()
    assert [second for second, _ in line.asked] == [0, 2, 6, 14, 30, 62, 126, 254, 510, 1022, 1697]


@pytest.mark.parametrize(
    ("lines", "settings", "complaint"),
    [
        ('sleep = "sound"', {}, 'sleep must be "light" or "deep"'),
        ("sleep = true", {}, "sleep must be"),
        ('sleep = "light"', {"aligned": False}, "needs aligned = true"),
        ('sleep = "deep"', {}, "must wake 2.2 s before each epoch"),
        ('sleep = "light"\napp = "mine.py"', {}, "its app decides"),
        ('ntp = "time.example"', {}, "ntp must be an address in numbers"),
        ('ntp = "127.0.0.1:0"', {}, "ntp must be an address in numbers"),
    ],
)
def test_a_timetable_that_cannot_be_kept_is_refused(tmp_path, hushmean, lines, settings, complaint):
    network = complete(1, 2, 3)
    create_fleet(tmp_path / "f", network, network.settings(**ALIGNED | settings), board="virtual")
    edit(tmp_path / "f/fleet.toml", "[nodes.n1]", "[nodes.n1]\n" + lines)
    assert hushmean("check", tmp_path / "f").refused("fleet.toml", complaint)


def test_only_a_board_that_forwards_for_nobody_may_sleep(tmp_path):
    network = ring((1, 2, 3, 4))
    network.edges.append(("n1", "n3"))
    network.relays[frozenset(("n1", "n3"))] = "n2"
    settings, sleeper = network.settings(**ALIGNED), {"board": "virtual", "sleep": "light"}
    assert create_fleet(tmp_path / "f", network, settings, {"n1": sleeper}).members["n1"].sleep
    with pytest.raises(InputError, match="forwards for others"):
        create_fleet(tmp_path / "g", network, settings, {"n2": sleeper})
    with pytest.raises(InputError, match="for MicroPython boards"):
        create_fleet(tmp_path / "g", network, settings, {"n4": {"sleep": "light"}})
