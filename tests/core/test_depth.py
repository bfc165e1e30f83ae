"""No path through a node, under any of these faults, is too deep for a Pico's stack.

A function takes much the same room whichever it is, so we count calls. The limit is from
tests/boards/test_stack.py, which also measures what a board does unlike CPython: imports,
ciphers and arithmetic.
"""

import sys
from functools import partial
from pathlib import Path

import pytest

import hushmean
from hushmean.neighbours.peer import Peer
from hushmean.node import Node
from hushmean_host.sim.schedule import EXACT_ONLY, FLEETS
from hushmean_host.sim.soak import try_seed

MOST_CALLS = 15  # from `receive` or `poll`; a board's cipher or clock makes the sixteenth
OURS = str(Path(hushmean.__file__).parent), __file__
ENTRIES = Node.receive.__code__, Node.poll.__code__
ON_BOARDS = [fleets for fleets in FLEETS if fleets != "stream"]
slow = partial(pytest.param, marks=pytest.mark.slow)


def deepest_path(method, fleets, count):
    path, deepest = [], []

    def follow(frame, event, _):
        code = frame.f_code
        if event == "call" and (path or code in ENTRIES) and code.co_filename.startswith(OURS):
            path.append(frame)
            if len(path) > len(deepest):
                deepest[:] = [each.f_code.co_qualname for each in path]
        elif event == "return" and path and path[-1] is frame:
            path.pop()

    sys.setprofile(follow)
    try:
        for seed in range(1, count + 1):
            try_seed(seed, method, fleets=fleets)
    finally:
        sys.setprofile(None)
    return deepest


@pytest.mark.parametrize(
    ("method", "fleets", "count"),
    [("exact", fleets, 7) for fleets in ON_BOARDS]
    + [slow("exact", fleets, 25) for fleets in ON_BOARDS]
    + [slow("consensus", fleets, 4) for fleets in ON_BOARDS if fleets not in EXACT_ONLY],
)
def test_no_path_is_too_deep(method, fleets, count):
    path = deepest_path(method, fleets, count)
    assert 0 < len(path) <= MOST_CALLS, " > ".join(path)


def test_two_more_calls_before_a_message_is_sent_are_too_many(monkeypatch):
    send = Peer.send
    monkeypatch.setattr(Peer, "send", lambda *given: (lambda: send(*given))())
    assert len(deepest_path("exact", "patient", 2)) > MOST_CALLS
