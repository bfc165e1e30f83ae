"""A process that forks while it is in a fleet, as a data loader or `multiprocessing` does."""

import asyncio
import contextlib
import multiprocessing
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import networkx as nx
import pytest

from hushmean_host.fleet.broker import parse_url
from hushmean_node import agree, connect, results
from mosquitto import Mosquitto, certify
from reaching import fleet_of, network_of

pytestmark = [
    pytest.mark.skipif(not Path("/proc/self/fd").is_dir(), reason="needs Linux's fork and /proc"),
    pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning"),
]

TIMEOUT = 120
REFUSAL = "InputError: node n1 was connected before this process was forked"


def homes_of(tmp_path, **more):
    fleet = fleet_of(tmp_path / "f", network_of(nx.cycle_graph(3)), "exact", retry="0.02", **more)
    return [member.directory for member in fleet.members.values()]


def outcome(call):
    try:
        return call()
    except Exception as error:  # noqa: BLE001
        return f"{type(error).__name__}: {error}"


def in_child(call):
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    child = context.Process(target=lambda: theirs.send(outcome(call)))
    child.start()
    try:
        assert ours.poll(TIMEOUT), "the child hangs"
        return ours.recv()
    finally:
        child.kill()
        child.join()


def try_everything(fleet):
    async def leave():
        async with fleet:
            pass

    calls = (lambda: fleet.agree(10, timeout=1), lambda: asyncio.run(fleet.agree_async(10, 1, 1)))
    refusals = [str(outcome(call)) for call in calls]
    with fleet:
        asyncio.run(leave())
    fleet.close()
    refusals.append(str(outcome(calls[0])))
    return {refusal[: len(REFUSAL)] for refusal in refusals}


def agree_around_a_fork(homes):
    with contextlib.ExitStack() as stack, ThreadPoolExecutor(3) as pool:
        fleets = [stack.enter_context(connect(home)) for home in homes]

        def ask(step):
            return set(pool.map(lambda f, x: str(f.agree(x, step, TIMEOUT)), fleets, (10, 20, 30)))

        assert ask(0) == {"20.000"}
        assert in_child(lambda: try_everything(fleets[0])) == {REFUSAL}
        assert ask(1) == {"20.000"}


def open_files():
    return {str(path.resolve()) for path in Path("/proc/self/fd").iterdir()}


class Radio:
    max_datagram = 2000

    def __init__(self):
        self.users, self.heard = set(), threading.Event()
        self.may_answer = threading.Event()

    def send(self, neighbour, datagram):
        self.users.add(os.getpid())

    def receive(self):
        self.users.add(os.getpid())
        self.heard.set()
        self.may_answer.wait(TIMEOUT)


def test_a_child_is_refused_and_the_parent_goes_on(tmp_path):
    agree_around_a_fork(homes_of(tmp_path))


def test_a_child_leaves_the_connection_to_a_broker_alone(tmp_path):
    ca, log = tmp_path / "ca.pem", tmp_path / "log"
    with Mosquitto(tmp_path, *certify(ca), f"log_dest file {log}", scheme="mqtts") as broker:
        agree_around_a_fork(homes_of(tmp_path, broker=parse_url(broker.url, ca.read_text())))
    assert log.read_text().count("New client connected") == 3


def test_a_child_touches_no_radio_though_the_fork_came_in_the_middle_of_a_turn(tmp_path):
    radio = Radio()
    with connect(homes_of(tmp_path)[0], radio) as fleet:
        assert radio.heard.wait(TIMEOUT)
        seen = in_child(lambda: (radio.may_answer.set(), try_everything(fleet), radio.users))
        radio.may_answer.set()
    assert seen == (None, {REFUSAL}, {os.getpid()})


def test_a_child_gets_no_further_results(tmp_path):
    *others, home = homes_of(tmp_path, period="0.1", leave_timeout=5)
    with connect(others[0]) as second, connect(others[1]) as third, ThreadPoolExecutor(2) as pool:
        for fleet in (second, third):
            pool.submit(fleet.agree, 20, None, TIMEOUT)
        with contextlib.closing(results(lambda: 20, home)) as loop:
            assert next(loop).text == "20.000"
            assert in_child(lambda: next(loop)).startswith(REFUSAL.replace("n1", "n3"))


def test_workers_keep_neither_port_nor_device(tmp_path):
    cable, device = os.openpty()
    name = os.ttyname(device)
    os.close(device)
    devices = {"n1": {"uart": {"n3": {"device": name}}}, "n3": {"uart": {"n1": {"device": "x"}}}}
    home = homes_of(tmp_path, devices=devices)[0]
    with contextlib.ExitStack() as stack:
        stack.callback(os.close, cable)
        for _ in range(5):
            with connect(home):
                assert name in open_files()
                workers = stack.enter_context(multiprocessing.get_context("fork").Pool(1))
        assert name not in workers.apply(open_files)


def test_a_child_may_connect_for_itself(tmp_path):
    homes = homes_of(tmp_path)

    def child():
        with ThreadPoolExecutor(3) as pool:
            closed.wait(TIMEOUT)
            theirs.send([str(r) for r in pool.map(agree, (10, 20, 30), homes, [TIMEOUT] * 3)])

    context = multiprocessing.get_context("fork")
    closed, (ours, theirs) = context.Event(), context.Pipe()
    with connect(homes[0]):
        process = context.Process(target=child)
        process.start()
    closed.set()
    assert ours.poll(TIMEOUT)
    assert ours.recv() == ["20.000"] * 3
    process.join()
