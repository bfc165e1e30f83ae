"""Host names, by a stand-in for the resolver, and IPv6 on loopback."""

import contextlib
import errno
import json
import socket
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

from hushmean.errors import InputError
from hushmean_host.deploy.parts import without_unused
from hushmean_host.fleet.create import create_fleet
from hushmean_host.fleet.node_files import config_of
from hushmean_node import NoResult, connect
from ports import free_port
from reaching import wait_for
from support import complete, micropython, ring_fleet

TIMEOUT = 120
EXACT = {"method": "exact", "dialect": 3, "retry": "0.02"}


def at(*hosts):
    return {f"n{n}": {"address": f"{host}:{free_port()}"} for n, host in enumerate(hosts, 1)}


def ask(fleets, step):
    with ThreadPoolExecutor(len(fleets)) as pool:
        answers = pool.map(lambda f, x: f.agree(x, step, TIMEOUT), fleets, (1, 2, 6))
        return set(map(str, answers))


def complaint(fleet):
    with pytest.raises(NoResult) as refusal:
        fleet.agree(1, timeout=0.05)
    return str(refusal.value)


class Resolver:
    """A name that it lacks gets no answer until `gives_up` is set."""

    def __init__(self):
        self.hosts = {f"site-{number}": "127.0.0.1" for number in (1, 2, 3)}
        self.hosts["0.0.0.0"] = "127.0.0.1"  # where the next node to start will listen
        self.asked, self.gives_up = Counter(), threading.Event()

    def __call__(self, host, port, *_):
        self.asked[host] += 1
        if host not in self.hosts:
            self.gives_up.wait()
            raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")
        return [(socket.AF_INET, socket.SOCK_DGRAM, 0, "", (self.hosts[host], port))]


@pytest.fixture
def resolver(monkeypatch):
    monkeypatch.setattr(socket, "getaddrinfo", stand_in := Resolver())
    yield stand_in
    stand_in.gives_up.set()


@pytest.fixture
def ipv6():
    try:
        with socket.socket(socket.AF_INET6, socket.SOCK_DGRAM) as probe:
            probe.bind(("::1", 0))
    except OSError:
        pytest.skip("this machine has no IPv6")


def test_a_node_that_restarts_at_another_address_rejoins(tmp_path, resolver):
    devices = at("site-1", "site-2", "site-3")
    fleet = ring_fleet(tmp_path / "f", devices=devices, min_nodes="all", **EXACT)
    a, b, c = (member.directory for member in fleet.members.values())
    with connect(a) as first, connect(b) as second:
        with connect(c) as third:
            assert ask([first, second, third], 0) == {"3.000"}
        resolver.hosts.update({"site-3": "127.0.0.3", "0.0.0.0": "127.0.0.3"})
        with connect(c) as third:
            assert ask([first, second, third], 1) == {"3.000"}


def test_a_name_that_is_not_found_holds_nobody_up_and_is_named(tmp_path, resolver):
    network = complete(1, 2, 6, 9)
    settings = network.settings(join_timeout=2, **EXACT)
    fleet = create_fleet(tmp_path / "f", network, settings, at(*(f"site-{n}" for n in "1234")))
    with contextlib.ExitStack() as stack:
        homes = [member.directory for member in fleet.members.values()]
        fleets = [stack.enter_context(connect(home)) for home in homes[:3]]
        assert ask(fleets, 0) == {"3.000 (partial)"}
        assert resolver.asked["site-4"] == 3
        assert "n4: the name site-4 has not been found yet" in complaint(fleets[0])
        resolver.gives_up.set()
        wait_for(lambda: "n4: the name site-4 cannot be found" in complaint(fleets[0]), "the name")
        resolver.hosts["site-4"] = "127.0.0.1"
        wait_for(lambda: "the name" not in complaint(fleets[0]), "the name to be found")


ON_MICROPYTHON = """
import errno, socket as real, sys

class socket:
    AF_INET, SOCK_DGRAM, socket = real.AF_INET, real.SOCK_DGRAM, real.socket

    def getaddrinfo(host, *rest):
        global now
        asked.append(host)
        if host not in hosts:
            now += 5_000_000
            raise OSError(-2)
        return real.getaddrinfo(hosts[host], *rest)

sys.modules["socket"] = socket
from hushmean_node.transports.board_client import BoardClient
from hushmean_node.transports.wiring import open_udp

def for_100_seconds(act):
    global now
    asked.clear()
    until = now + 100_000_000
    while now < until:
        now += 100_000
        act()
    print(len(asked))

now, asked, hosts = 0, [], {"127.0.0.1": "127.0.0.1"}
me = {"name": "b", "address": ("site-b", PORT)}
udp = open_udp({"address": ("127.0.0.1", PORT), "neighbours": [me]}, lambda: now)
for_100_seconds(lambda: udp.send(me, b"\\x13handshake"))
print(udp.trouble)
hosts["site-b"] = "127.0.0.1"
for_100_seconds(lambda: udp.send(me, b"\\x10sealed"))
print(udp.receive()[0], repr(udp.trouble))
broker = {"host": "broker", "port": 1, "client": "b"}
for_100_seconds(BoardClient(broker, None, None, lambda: now).receive)
"""


def test_a_board_spends_a_tenth_of_its_time_on_a_name_that_is_not_found(tmp_path):
    port = at("")["n1"]["address"][1:]
    (tmp_path / "main.py").write_text(ON_MICROPYTHON.replace("PORT", port))
    said = micropython(tmp_path / "main.py").splitlines()
    assert said == ["2", "b: the name site-b cannot be found", "1", "b'\\x10sealed' ''", "2"]


@pytest.mark.parametrize(("host", "needed"), [("site-2", True), ("10.0.0.2", False)])
def test_only_a_board_that_has_names_to_look_up_gets_the_code(tmp_path, host, needed):
    fleet = ring_fleet(tmp_path / "f", devices=at("10.0.0.1", host, "10.0.0.3"), board="virtual")
    program = {"hushmean_node/transports/names.mpy": b""}
    assert bool(without_unused(program, fleet, fleet.members["n1"])) == needed


@pytest.mark.parametrize("third", ["[0:0::1]", "127.0.0.1"])
def test_ipv6_from_init_to_a_result(hushmean, tmp_path, ipv6, third):
    rows = [f"{n},{n[1]},{d['address']}\n" for n, d in at("[::1]", "[::1]", third).items()]
    (tmp_path / "nodes.csv").write_text("node,value,address\n" + "".join(rows))
    options = "--neighbours", "2", "--method", "exact"
    assert hushmean("init", tmp_path / "f", tmp_path / "nodes.csv", *options).status == 0
    run = hushmean("run", tmp_path / "f", "--json").json
    assert (set(run["results"].values()), run["partial"]) == ({"2.000"}, False)


def test_a_machine_without_ipv6_says_so(tmp_path, monkeypatch):
    class OnlyIPv4(socket.socket):
        def __init__(self, family, kind):
            if family == socket.AF_INET6:
                raise OSError(errno.EAFNOSUPPORT, "not supported")
            super().__init__(family, kind)

    members = ring_fleet(tmp_path / "f", devices=at("127.0.0.1", "[::1]"), **EXACT).members
    monkeypatch.setattr(socket, "socket", OnlyIPv4)
    with pytest.raises(InputError, match=r"cannot listen .*not supported"):
        connect(members["n2"].directory)
    with connect(members["n1"].directory) as fleet:
        wait_for(lambda: "cannot send to ::1: not supported" in complaint(fleet), "the reason")


def test_only_the_files_that_an_older_node_would_misread_are_of_a_new_format(tmp_path):
    devices = at("[::1]", "127.0.0.1", "[::ffff:127.0.0.1]", "127.0.0.1")
    devices["n4"]["board"] = "pico"  # the host relays for it
    fleet = ring_fleet(tmp_path / "f", range(4), devices)
    formats = [json.loads(config_of(fleet, member))["format"] for member in fleet.members.values()]
    assert formats == [3, 3, 1, 1]


@pytest.mark.parametrize(
    ("hosts", "reason"),
    [
        (["[::1]"], "board n3 cannot use IPv6; give n1 an IPv4 address"),
        (["127.0.0.1", "127.0.0.1", "[::1]"], "board n3 cannot use IPv6; give n3"),
        (["::1"], r"must look like .*\[fd00::20\]:4700"),
        (["[1:2]"], "must look like"),
        (["[fe80::1%eth0]"], "link-local"),
    ],
)
def test_an_address_that_cannot_work_is_refused(tmp_path, hosts, reason):
    devices = at(*hosts)
    devices.setdefault("n3", {})["board"] = "virtual"
    with pytest.raises(InputError, match=reason):
        ring_fleet(tmp_path / "f", devices=devices)
