"""Programs that ask one question and leave. All times here are the simulator's."""

import random
from dataclasses import replace

import pytest

from hushmean.link import wire
from hushmean.link.session import Session
from hushmean.neighbours.notices import Notices
from hushmean_host.graph.network import ring
from hushmean_host.sim.applications import Application, Habit
from hushmean_host.sim.world import LATENCY, SECOND
from programs import Programs as Connected
from support import BOTH_METHODS_AND_DIALECTS, Watched, complete

RETRY = SECOND // 5
ONCE = Habit(lasting=False, named=False, board=False, impatient=False)


class Programs:
    """Runs one on each node, and notes how long each stays after its result."""

    calm_at = 0

    def __init__(self, network, seed=1, **settings):
        self.world = world = Watched(network, seed, leave_timeout=120, **settings)
        self.results, self.stays, self._returned_at = {}, {}, {}
        world.end_program = self._end
        for name in world.devices:
            Application(world, name, ONCE, random.Random(seed), self).start()

    def slip(self, name, results):
        return None

    def offer(self, name, step, again):
        return self.world.network.values[name]

    def returned(self, name, result):
        self.results[name], self._returned_at[name] = str(result), self.world.now

    def longest_stay(self):
        assert self.world.run(300 * SECOND, lambda: len(self.stays) == len(self.world.devices))
        return max(self.stays.values())

    def _end(self, name):
        self.stays[name] = self.world.now - self._returned_at[name]
        self.world.devices[name].powered = False
        Watched.end_program(self.world, name)


@pytest.fixture
def goodbyes(monkeypatch):
    sent, send = [], Session.send

    def noted(self, message, now):
        sent.extend([message] * (message[0] == wire.REST))
        send(self, message, now)

    monkeypatch.setattr(Session, "send", noted)
    return sent


@BOTH_METHODS_AND_DIALECTS
def test_on_good_links_nobody_waits_for_a_timer(method, goodbyes):
    programs = Programs(complete(1, 2, 6, 11), **method)
    assert programs.longest_stay() < 10 * LATENCY
    assert set(programs.results.values()) == {"5.000"}
    assert set(goodbyes) == {b"\x08\x02"}


def test_dialect_1_has_no_goodbye_and_stays_four_retries(goodbyes):
    programs = Programs(ring((1, 2, 6)), key_bits=256, encrypt="first-round")
    programs.longest_stay()
    assert {stay // RETRY for stay in programs.stays.values()} == {4}
    assert goodbyes == []


def stays_after_losing(lost):
    """The longest stay, if the datagram of that number is lost."""
    programs = Programs(ring((1, 2, 6, 11)), method="exact", dialect=3)
    world, carry = programs.world, programs.world.medium
    world.medium = lambda *datagram: [c for c in carry(*datagram) if len(world.sent) != lost]
    stay = programs.longest_stay()
    assert set(programs.results.values()) == {"5.000"}
    return stay, len(world.sent)


def longest_stay_after_any_loss():
    _, datagrams = stays_after_losing(0)
    return max(stays_after_losing(lost)[0] for lost in range(datagrams - 24, datagrams + 1))


def test_no_lost_datagram_leaves_a_node_waiting_for_one_that_has_gone():
    assert longest_stay_after_any_loss() < 6 * RETRY


def test_one_would_if_nodes_left_without_having_their_goodbye_acknowledged(monkeypatch):
    monkeypatch.setattr("hushmean_node.calls.leaving._has_parted", lambda node: True)
    assert longest_stay_after_any_loss() >= 119 * SECOND


@pytest.mark.parametrize("heeded", [True, False])
def test_a_neighbour_that_gave_up_is_not_waited_for(monkeypatch, heeded):
    """A leaf's call times out just after it has sent its sum."""
    if not heeded:
        monkeypatch.setattr(Notices, "read_rest", lambda self, body: None)
    programs = Programs(ring((1, 2, 6, 11, 5)), method="exact", dialect=3)
    world = programs.world
    while not (bound := [n for n in world.devices if world.node(n).method.is_bound]):
        world.run(500)
    leaf = bound[0]
    for peer in world.node(leaf).peers:
        peer.send(bytes([wire.REST, wire.GOODBYE]))
    world.deliver(leaf, None)
    programs.returned(leaf, None)
    world.end_program(leaf)
    assert (programs.longest_stay() < 6 * RETRY) == heeded
    assert set(programs.results.values()) == {"5.000", "None"}


@pytest.mark.parametrize(("deadline", "retries"), [(4, 10), (8, 20)])
def test_a_forwarder_that_is_kept_busy_is_back_in_time_for_the_next_step(deadline, retries):
    """n2 comes back first, and knocks through n1 for n4, which has died."""
    network = replace(complete(1, 1, 1, 1), relays={frozenset(("n2", "n4")): "n1"})
    fleet = Connected(network, method="exact", dialect=3, deadline=deadline, retry=0.2)
    assert fleet.ask(network.values, 0) == {"1.000"}
    fleet.world.run(SECOND)
    fleet.kill("n4")
    fleet.close("n2")
    fleet.reconnect("n2")
    fleet.begin({"n2": 1}, 1)
    fleet.world.run(RETRY)
    start = fleet.world.now
    fleet.close("n1")
    assert round((fleet.world.devices["n1"].time - start) / RETRY) == retries
