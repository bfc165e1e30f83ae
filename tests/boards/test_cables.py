"""Boards that are slow, deaf, dead or in each other's sockets."""

import contextlib
import json
import os
import select
import socket
import threading
import time
import tty

import pytest

from hushmean_host.deploy import board, mpremote, wake
from hushmean_host.deploy.parts import without_unused
from hushmean_host.lab.collector import Collector
from hushmean_host.lab.workbench import Workbench
from hushmean_host.messages.errors import Failure
from hushmean_node.log import lines
from support import ring_fleet


class Cable:
    """A virtual board behind socket://, where each connection is an opening of the port."""

    def __init__(self, port):
        self.deaf_for = 0  # seconds after each opening, as with a board that DTR resets
        self.swallows = 0  # this many Ctrl-Cs, and all else until then
        self.cut_at = self.dead_at = None  # on seeing these bytes from the host
        self._board = os.open(port, os.O_RDWR | os.O_NOCTTY)
        self._server = socket.create_server(("127.0.0.1", 0))
        self.url = f"socket://127.0.0.1:{self._server.getsockname()[1]}"
        self._open = True
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()

    def close(self):
        self._open = False
        self._thread.join()
        self._server.close()
        os.close(self._board)

    def _serve(self):
        while self._open:
            if select.select([self._server], [], [], 0.05)[0]:
                with self._server.accept()[0] as host, contextlib.suppress(OSError):
                    host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    self._carry(host)

    def _carry(self, host):
        hears_at, said = time.monotonic() + self.deaf_for, b""
        while self._open:
            readable = select.select([host, self._board], [], [], 0.05)[0]
            if self._board in readable:
                host.sendall(os.read(self._board, 4096))
            if host in readable:
                data = host.recv(4096)
                said += data
                if not data or (self.cut_at and self.cut_at in said):
                    return
                if self.swallows > 0:
                    self.swallows -= data.count(b"\x03")
                elif time.monotonic() >= hears_at and not (self.dead_at and self.dead_at in said):
                    os.write(self._board, data)


@pytest.fixture
def cable(desk):
    with contextlib.closing(Cable(desk.board.port)) as cable:
        yield cable


@pytest.mark.parametrize("fault", [{"deaf_for": 0.8}, {"swallows": 3}])
def test_a_board_that_misses_the_first_ctrl_c_is_called_again(cable, fault):
    vars(cable).update(fault)
    assert board.identify_board(cable.url)["implementation"] == "micropython"


def test_a_lost_connection_is_called_that(cable):
    cable.cut_at = b"def nameplate"
    with pytest.raises(Failure, match="the connection to the board was lost"):
        board.probe_board(cable.url)


def test_a_board_that_dies_at_work_is_given_up(cable, monkeypatch):
    monkeypatch.setattr(mpremote, "wake", lambda port, within: 0)
    cable.dead_at = b"def nameplate"
    with pytest.raises(Failure, match="the board stopped answering"):
        board.probe_board(cable.url, patience=1)


def test_a_slow_board_is_seen_to_work(hushmean, tmp_path, monkeypatch):
    monkeypatch.setattr("hushmean_host.terminal.flashing._REASSURE_EVERY", 0)
    fleet = ring_fleet(tmp_path / "f", board="virtual")
    said = hushmean("flash", fleet.directory, "n1").err.splitlines()
    steps = [line for line in said if line.startswith("n1: still working, step")]
    sources = without_unused(board.board_program("", "generic"), fleet, fleet.members["n1"])
    program = board.board_files(sources, "", board.kept_loaded(fleet.members["n1"])).values()
    assert len(set(steps)) > sum(map(len, program)) / 4096  # no silence lasts longer than 4 kB
    assert len(steps) > len(set(steps)) + len(program)  # nor than a file's checksum


@pytest.fixture
def terminals(tmp_path):
    pairs = [os.openpty() for _ in range(2)]
    for _, slave in pairs:
        tty.setraw(slave)
    yield [(master, os.ttyname(slave)) for master, slave in pairs]
    for pair in pairs:
        for end in pair:
            os.close(end)


@pytest.mark.parametrize(
    ("chatter", "cause"),
    [
        (b"", "it is silent. A running program may swallow Ctrl-C, DTR or RTS"),
        (b"sensor = 12\r\n", "it prints, but not a prompt"),
        (b"waiting for download\r\n", "it is in its bootloader"),
    ],
)
def test_a_board_without_micropython(terminals, monkeypatch, chatter, cause):
    (master, port), read = terminals[0], wake.read_waiting

    def read_an_answer(line):
        os.write(master, chatter)
        return line.read(len(chatter)) + read(line)

    monkeypatch.setattr(wake, "read_waiting", read_an_answer)
    with pytest.raises(Failure, match=f"does not answer as MicroPython: {cause}"):
        board.probe_board(port, patience=0.4)


def record(seq, **fields):
    fields = {"event": "key-made", "boot": "b", "seq": seq, "uptime_ms": 0, **fields}
    return lines.encode(lines.RECORD, json.dumps(fields).encode())


@contextlib.contextmanager
def listening(tmp_path, terminals):
    devices = {f"n{n}": {"board": "pico", "port": t[1]} for n, t in enumerate(terminals, 1)}
    fleet, records = ring_fleet(tmp_path / "f", devices=devices), []
    with Workbench(fleet, fleet.select(devices)) as bench, Collector(bench, tmp_path) as collector:
        collector.listeners.append(records.append)
        collector.attach()
        yield {name: m.identity.hex()[:8] for name, m in fleet.members.items()}, collector, records


def test_boards_that_swapped_ports_are_logged_under_their_own_names(tmp_path, terminals):
    with listening(tmp_path, terminals) as (ids, collector, records):
        numbers = iter(range(10**6))

        def both_heard():
            seq = next(numbers)
            os.write(terminals[0][0], record(seq, id=ids["n2"]))
            os.write(terminals[1][0], record(seq, id=ids["n1"]))
            return {r["node"] for r in records if "id" in r} == {"n1", "n2"}

        assert collector.wait(both_heard, 60)
    assert all(r["id"] == ids[r["node"]] for r in records if "id" in r)
    assert [r["event"] for r in records].count("wrong-board") == 1


@pytest.mark.parametrize("fields", [{"id": "0badf00d"}, {"event": "boot", "name": "roof"}])
def test_a_board_of_another_fleet_is_never_logged(tmp_path, terminals, fields):
    with listening(tmp_path, terminals) as (_, collector, records):
        os.write(terminals[0][0], record(0, **fields) + record(1))
        with pytest.raises(Failure, match=r"node n1: the device at .* is a node of another fleet"):
            collector.wait(lambda: False, 60)
    assert not records
