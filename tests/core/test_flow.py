"""Two ends of a session for long messages, over a stream that is slow, choosy or late."""

import heapq
import itertools
import random
import struct
import tracemalloc
from collections import Counter
from functools import partial

import pytest

from hushmean.errors import Dropped, Violation
from hushmean.link import cpython_records, wire
from hushmean.link.cpython_flow import Flow
from hushmean.link.timing import Backoff
from hushmean_host.sim.world import SECOND
from support import mutated

RETRY, LATENCY = SECOND // 5, SECOND // 100
PIECE = 400_000


def new_flow(initiator, transmit):
    return Flow(bytes(range(80)), initiator, bytes(7), transmit, Backoff(RETRY, 120 * SECOND))


def message(number, size=PIECE):
    return bytes([wire.UP]) + random.Random(number).randbytes(size - 1)


class Pair:
    """The first end sends. `fate` gives each datagram's delay, or None if it is lost."""

    def __init__(self, fate):
        self.now, self.fate, self.bytes = 0, fate, Counter()
        self.ends = [new_flow(end == 0, partial(self._carry, 1 - end)) for end in (0, 1)]
        self._underway, self._order, self._got = [], itertools.count(), []

    def _carry(self, to, datagram):
        is_record = len(datagram) > wire.MAX_DATAGRAM
        self.bytes["records" if is_record else "datagrams"] += len(datagram)
        if (delay := self.fate(self, datagram, is_record)) is not None:
            heapq.heappush(self._underway, (self.now + delay, next(self._order), to, datagram))

    def convey(self, *messages):
        """Until all are acknowledged. They must arrive whole, once and in order."""
        self._got, until = [], self.now + 600 * SECOND
        for each in messages:
            self.ends[0].send(each, self.now)
        while self.ends[0].unacknowledged:
            timers = [min(end.timer.due, end.speak_by) for end in self.ends]
            self.now = max(self.now, min(timers + [entry[0] for entry in self._underway[:1]]))
            assert self.now < until
            while self._underway and self._underway[0][0] <= self.now:
                self.hand(*heapq.heappop(self._underway)[2:])
            for end in self.ends:
                end.tend(self.now)
        assert self._got == list(messages)

    def hand(self, to, datagram):
        try:
            content = self.ends[to].open(datagram)
        except Dropped:
            return
        self._got += self.ends[to].deliver(content, self.now)


def at_rate(bytes_a_second):
    """Records queue, as in TCP."""
    free_at = 0

    def fate(pair, datagram, is_record):
        nonlocal free_at
        if not is_record:
            return 10 * LATENCY
        free_at = max(free_at, pair.now) + len(datagram) * SECOND // bytes_a_second
        return free_at - pair.now + 10 * LATENCY

    return fate


@pytest.mark.parametrize("rate", [30_000, 125_000, 600_000, 10**8])
def test_a_slow_stream_gets_no_record_twice(rate):
    pair = Pair(at_rate(rate))
    for step in range(3):
        pair.convey(message(step), message(step + 3))
    assert pair.bytes["records"] < 6 * PIECE + 100_000  # for the trials


@pytest.mark.parametrize("rate", [125_000, 300_000])
def test_slices_keep_out_of_a_stream_whose_pace_is_known(rate):
    pair = Pair(at_rate(rate))
    pair.convey(message(0))
    first = pair.bytes.pop("datagrams")
    pair.convey(message(1), message(2))
    assert pair.bytes["datagrams"] < 2000 < first


def test_a_broker_that_drops_long_records_is_given_them_ever_more_rarely():
    """It takes trials, and the short record with which each message ends."""
    pair = Pair(lambda _, datagram, __: None if len(datagram) > 64_000 else 5 * LATENCY)
    for step in range(8):
        pair.convey(message(step))
    assert pair.now < 80 * SECOND
    assert pair.bytes["records"] < 8 * PIECE


@pytest.mark.parametrize("lost", range(8))
def test_a_lost_record_costs_a_moment_of_slices(lost):
    count = itertools.count()
    pair = Pair(lambda _, __, is_record: None if is_record and next(count) == lost else 5 * LATENCY)
    pair.convey(message(0), message(1))
    pair.convey(message(2), message(3))
    assert pair.now < 10 * RETRY
    assert pair.bytes["datagrams"] < PIECE / 5


@pytest.mark.parametrize("seed", range(8))
def test_messages_of_every_length_outlast_loss_and_disorder(seed):
    chance = random.Random(seed)
    pair = Pair(lambda *_: None if chance.random() < 0.2 else chance.randrange(10 * LATENCY))
    edges = [1224, 2448, 128_200, 128_200 + 1224, 128_200 + 2448]
    sizes = [1, *(edge + off for edge in edges for off in (-1, 0, 1))]
    chance.shuffle(sizes)
    for at in range(0, len(sizes), 4):
        pair.convey(*(message(size, size) for size in sizes[at : at + 4]))


@pytest.mark.parametrize("is_dated", [True, False])
def test_a_record_from_long_ago_is_not_taken_for_a_new_one(monkeypatch, is_dated):
    if not is_dated:
        monkeypatch.setattr(cpython_records, "_OLDEST", 10**9)
    stalled = []
    pair = Pair(lambda _, datagram, is_record: stalled.append(datagram) if is_record else LATENCY)
    pair.convey(message(0, 5000))
    for number in range(1, 256):
        pair.convey(message(number, 10))
    receiver = pair.ends[1]
    if is_dated:
        with pytest.raises(Dropped, match="replayed"):
            receiver.open(stalled[0])
    else:
        assert receiver.deliver(receiver.open(stalled[0]), pair.now) == [message(0, 5000)]


def part(number, at, size, held=0):
    """As a neighbour might write it, without its bytes."""
    return struct.pack(">BIQBBII", 0, held, 0, number & 255, wire.PART, size, at)


def test_a_garbled_part_or_receipt_is_at_worst_a_violation():
    chance, refused = random.Random(1), 0
    for _ in range(300):
        flow = new_flow(True, lambda _: None)
        flow.send(bytes(5000), 0)
        try:
            for at in (3000, 0, 6000):
                flow.deliver(mutated(chance, part(0, at, 9000, at // 2)) + bytes(3000), 0)
        except Violation:
            refused += 1
    assert 0 < refused < 300


def test_parts_that_never_make_a_message_take_bounded_memory():
    flow = new_flow(True, lambda _: None)
    tracemalloc.start()
    for number in range(100):
        for at in [*[0] * 100, *range(20_000, 20_200)]:  # repeats, and some that are early
            flow.deliver(part(number, at, 500_000) + bytes(10_000), 0)
        assert flow.deliver(bytes(13) + bytes([number, wire.REST]), 0) == [bytes([wire.REST])]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 60 * 10_000


@pytest.mark.parametrize("first", [0, 1])
def test_the_messages_of_a_window_share_their_room_for_parts_that_wait(first):
    flow = new_flow(True, lambda _: None)
    tracemalloc.start()
    for number, at in itertools.product(range(first, 8), range(first ^ 1, 100)):
        flow.deliver(part(number, at, 500_000) + bytes(10_000), 0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30 * 10_000
