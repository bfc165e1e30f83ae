"""Virtual boards over relayed edges and through a broker."""

import json
import socket
from contextlib import suppress
from itertools import combinations

import networkx as nx
import pytest

from hushmean.crypto import SigningKey, hmac
from hushmean.link import wire
from hushmean.link.identity import pair_key
from hushmean_host.fleet.broker import parse_url
from hushmean_host.fleet.keys import read_key
from hushmean_host.graph.mending import mend
from hushmean_host.lab.relay import Relay
from mosquitto import Mosquitto
from ports import free_port
from reaching import METHODS, assert_outlives_restart, fleet_of, network_of, wait_for
from support import micropython, start_micropython

TRIANGLE = network_of(nx.cycle_graph(3))
# Flashing takes seconds, so the quick case has one board, n1, among local nodes.
FLEETS = pytest.mark.parametrize(
    ("method", "others"),
    [("exact", "local"), *(pytest.param(m, "virtual", marks=pytest.mark.slow) for m in METHODS)],
)


@FLEETS
def test_a_star_agrees_over_edges_that_its_hub_cannot_open(
    tmp_path, open_rig, monkeypatch, method, others
):
    """The hub is on its console. Among boards, n2 has only a UART to it, and n4 a console."""
    devices = {"n1": {"board": "virtual", "link": "console"}}
    if others == "virtual":
        devices["n1"]["uart"] = {"n2": {"id": 0}}
        devices.update(n2={"link": "uart", "uart": {"n1": {"id": 0}}}, n4={"link": "console"})
    fleet = fleet_of(tmp_path / "f", mend(network_of(nx.star_graph(3))), method, devices, others)
    frames, carry = [], Relay.from_board
    monkeypatch.setattr(Relay, "from_board", lambda *a: frames.append(a[1:]) or carry(*a))
    rig = open_rig(fleet.directory)
    rig.start()
    assert set(rig.results().values()) == {"25.000"}
    for name, node in rig.nodes.items():
        assert {r["peer"] for r in node.records("session-up")} == fleet.members.keys() - {name}

    # Masks come from a session's key. Only an edge's ends hold the key that opens its handshake.
    def vouches(holder, peer, datagram):
        member = fleet.members[holder]
        key = SigningKey(read_key(member.key_path, member))
        secret = pair_key(key, fleet.members[peer].identity, fleet.settings.digest)
        return hmac(secret, datagram[:-16])[:16] == datagram[-16:]

    for a, b in combinations(("n2", "n3", "n4"), 2):
        ids = (fleet.members[b].id, fleet.members[a].id)
        opening = next(d for to, d in frames if (to, d[3:7]) == ids and d[0] & 15 >= wire.EDHOC_1)
        assert vouches(b, a, opening)
        assert not vouches("n1", a, opening)
        assert not vouches("n1", b, opening)


@FLEETS
def test_boards_agree_and_publish_through_a_broker_that_restarts(
    tmp_path, open_rig, method, others
):
    with Mosquitto(tmp_path, logins={"lab": "hunter22"}) as broker:
        devices = {
            "n1": {"board": "virtual"},
            "n3": {"link": "console"} if others == "virtual" else {},
        }
        fleet = fleet_of(
            tmp_path / "f", TRIANGLE, method, devices, others,
            broker=parse_url(broker.url), period="0.5",
        )  # fmt: skip
        (fleet.directory / "broker.toml").write_text('username = "lab"\npassword = "hunter22"')
        with (fleet.directory / "fleet.toml").open("a") as file:
            file.write('\n[nodes.n1.publish]\ntopic = "lab/mean"\n')
        rig = open_rig(fleet.directory)
        rig.start()
        assert set(rig.results().values()) == {"20.000"}
        assert_outlives_restart(rig, broker, "20.000")
        tap = broker.tap("lab/mean", "homeassistant/#", login=("lab", "hunter22"))
        wait_for(lambda: len({message.topic for message in tap.heard}) == 3, "all three topics")
    state = next(json.loads(m.payload) for m in tap.heard if m.topic == "lab/mean")
    assert state["result"] == "20.000"
    assert not any(node.records("reset") for node in rig.nodes.values())


CLIENT = """
import sys, time
from hushmean_node.device import system_clock
from hushmean_node.transports.board_client import BoardClient
broker = {"host": "127.0.0.1", "port": int(sys.argv[1]), "client": "board"}
client = BoardClient(broker, sys.argv[2:] or None, "inbox", system_clock())
while not client.complaint:
    payload = client.receive()
    if payload is None:
        time.sleep(0.001)
    else:
        print(len(payload), payload[:5].decode())
print(client.complaint)
"""


def client_says(tmp_path, port, *login, meanwhile=lambda: None):
    (tmp_path / "client.py").write_text(CLIENT)
    with start_micropython(tmp_path / "client.py", port, *login, heap="192k") as process:
        try:
            meanwhile()
            return process.communicate(timeout=120)[0].splitlines()
        finally:
            process.kill()


def test_a_board_names_a_missing_broker_and_a_refused_login(tmp_path):
    assert client_says(tmp_path, free_port()) == ["refused the connection; is it running?"]
    with Mosquitto(tmp_path, logins={"lab": "hunter22"}) as broker:
        assert "refused the login" in client_says(tmp_path, broker.port, "lab", "wrong")[0]


def test_a_board_takes_packets_in_any_pieces_and_skips_what_its_heap_could_not_hold(tmp_path):
    def publish(payload, kind=0x30):
        return bytes([kind]) + wire.count(7 + len(payload)) + b"\0\5inbox" + payload

    def serve():
        with server.accept()[0] as connection:
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            for answer in (b"\x20\2\0\0", b"\x90\3\0\1\0"):
                connection.recv(999)
                connection.sendall(answer)
            for byte in publish(b"first" + bytes(1280)):
                connection.sendall(bytes([byte]))
            connection.sendall(publish(b"stale", 0x31) + publish(bytes(1_000_000)) + b"\x30\0")
            connection.sendall(publish(b"after") + b"\x30" + b"\xff" * 9)
            with suppress(ConnectionResetError):  # if it hangs up with the last bytes unread
                while connection.recv(999):
                    pass

    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(120)
        said = client_says(tmp_path, server.getsockname()[1], meanwhile=serve)
    assert said == ["1285 first", "5 after", "does not speak MQTT on that port"]


def test_a_board_whose_heap_is_in_pieces_still_receives(tmp_path):
    address = ("127.0.0.1", free_port())
    (tmp_path / "main.py").write_text(f"""
import gc
from hushmean_node.transports.wiring import open_udp
udp = open_udp({{"address": {address}, "neighbours": []}}, None)
me = {{"name": "", "address": {address}}}
for datagram in (b"one", b"two"):
    udp.send(me, datagram)
blocks = [None] * 400
try:
    for at in range(400):
        blocks[at] = bytearray(600)
except MemoryError:
    for at in range(0, at, 4):
        blocks[at] = None
try:
    for at in range(0, 400, 4):
        blocks[at] = bytearray(1286)
except MemoryError:
    print(udp.receive())
""")
    assert micropython(tmp_path / "main.py", heap="192k") == "[b'one', b'two']\n"
