"""Records between two ends on loopback, below the sessions that would repeat a lost one."""

import contextlib
import random
import socket
import time

import pytest

from hushmean_node.transports import LONGEST, LONGEST_RECORD
from hushmean_node.transports.cpython_streams import Streams
from ports import free_port


@pytest.fixture
def ends():
    """A sender, a receiver and the receiver's address. Their clock stands still."""
    with contextlib.ExitStack() as stack:
        pair = []
        for own, other in ((b"from", b"to.."), (b"to..", b"from")):
            udp = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
            udp.bind(("127.0.0.1", free_port()))
            pair.append(
                stack.enter_context(contextlib.closing(Streams(own, [other], udp, [], int)))
            )
        yield *pair, udp.getsockname()


def test_a_neighbour_that_stalls_gets_the_first_records_whole_and_the_rest_are_dropped(ends):
    sender, receiver, address = ends
    chance, last = random.Random(1), bytes(LONGEST + 1)
    sent = [chance.randbytes(LONGEST_RECORD - at) for at in range(400)]
    for record in sent:
        sender.send(address, bytearray(record))
    heard, until = [], time.monotonic() + 60
    while last not in heard and time.monotonic() < until:
        sender.poll(0)
        heard += receiver.poll(10)
        sender.send(address, last)
    kept = heard[: heard.index(last)]
    assert 19 <= len(kept) < len(sent) // 2  # the queue's, and what the system holds
    assert kept[:19] == sent[:19]
    assert kept == [record for record in sent if record in kept]
