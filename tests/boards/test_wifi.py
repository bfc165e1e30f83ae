"""Wi-Fi on real MicroPython. The radio is a stand-in, the socket real, and the clock the test's."""

import itertools
import json

import networkx as nx
import pytest

from hushmean_host.fleet.node_files import files_of
from ports import free_port
from reaching import fleet_of, network_of
from support import micropython

PASSWORD = "hunter22"
NETWORK = """
STA_IF, STAT_WRONG_PASSWORD, STAT_NO_AP_FOUND = 0, -3, -2
calls, failure, stalled = [], None, False

class WLAN:
    PM_NONE, joined = "awake", False
    def __init__(self, interface): pass
    def active(self, on):
        global stalled
        calls.append("on" if on else "off")
        if not on:
            stalled, self.joined = stalled == "for good" and stalled, False
    def config(self, pm): calls.append(pm)
    def ifconfig(self, static=None):
        calls.extend([static[0]] if static else [])
        return ("127.0.0.9",)
    def disconnect(self): self.joined = False
    def connect(self, ssid, password):
        calls.append("join")
        self.joined = not failure
    def isconnected(self): return self.joined and not failure
    def status(self): return failure or 3
"""
MAIN = """
import json, network, sys
from hushmean_node.device import storage
from hushmean_node.transports.switchboard import Switchboard

class Socket:
    def __init__(self, real): self.real, self.close = real, real.close
    def sendto(self, *arguments):
        if network.stalled:
            raise OSError(12)
        self.real.sendto(*arguments)

home, story, seen, second = sys.argv[1], json.loads(sys.argv[2]), [], 0
config = storage.read_document(home + "/node.json")
board = Switchboard(config, home, lambda: second * 10**6, network.calls.append)
udp = board.routes["n2"][0]
udp.stream = Socket(udp.stream)
for second in range(200):
    for name, value in story.get(str(second), {}).items():
        setattr(network, name, value)
    board.send("n2", b"datagram")
    board.receive(0)
    while network.calls:
        seen.append([second, network.calls.pop(0)])
print(json.dumps([seen, board.trouble()]))
"""


@pytest.fixture
def live(tmp_path):
    devices = {"n1": {"board": "pico-w", "address": f"127.0.0.9:{free_port()}"}}
    fleet = fleet_of(tmp_path / "f", network_of(nx.cycle_graph(3)), devices=devices)
    (fleet.directory / "wifi.toml").write_text(
        f'ssid = "lab"\npassword = "{PASSWORD}"\ngateway = "127.0.0.1"'
    )
    files = files_of(fleet, fleet.members["n1"])
    for name, content in {
        **files,
        "network.py": NETWORK.encode(),
        "main.py": MAIN.encode(),
    }.items():
        (tmp_path / name).write_bytes(content)

    def run(story):
        output = micropython(tmp_path / "main.py", tmp_path, json.dumps(story))
        assert PASSWORD not in output
        return json.loads(output)

    return run


def times(seen, what):
    return [at for at, it in seen if what == (it["event"] if isinstance(it, dict) else it)]


def test_a_network_that_drops_is_logged_and_joined_again(live):
    seen, trouble = live({50: {"failure": -2}, 75: {"failure": None}})
    assert [what for _, what in seen[:3]] == ["on", "awake", "127.0.0.9"]
    assert (times(seen, "join"), times(seen, "wifi-up"), trouble) == ([0, 50, 70, 90], [1, 91], "")
    assert next(what for at, what in seen if at == 50) == {
        "event": "wifi-down",
        "reason": "Wi-Fi is not joined: no such network is in range on 2.4 GHz",
        "status": -2,
    }


def test_a_wrong_password_is_named_once(live):
    seen, trouble = live({0: {"failure": -3}})
    assert trouble == "Wi-Fi is not joined: the password is wrong"
    assert (times(seen, "wifi-down"), times(seen, "wifi-up")) == ([1], [])
    assert times(seen, "wifi-restart") == [140]


def test_a_join_that_hangs_is_logged_when_its_time_is_up(live):
    seen, trouble = live({0: {"failure": 1}})
    assert (times(seen, "wifi-down"), trouble) == ([20], "Wi-Fi is not joined: status 1")


def test_a_stalled_radio_is_restarted_and_set_up_again(live):
    seen, _ = live({30: {"stalled": True}, 100: {"stalled": True}})
    assert times(seen, "wifi-restart") == times(seen, "off") == [46, 116]
    assert times(seen, "awake") == times(seen, "127.0.0.9") == [0, 46, 116]
    assert times(seen, "wifi-up") == [1, 47, 117]


def test_restarts_that_do_not_help_grow_rarer(live):
    restarts = times(live({0: {"stalled": "for good"}})[0], "wifi-restart")
    gaps = [later - earlier for earlier, later in itertools.pairwise(restarts)]
    assert gaps == [26, 46, 86]
