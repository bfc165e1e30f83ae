"""Dialect 3 on virtual boards, beside CPython nodes."""

import pytest

from hushmean_host.fleet.create import create_fleet
from support import BOTH_METHODS, complete, edit

EXACT = {"method": "exact", "dialect": 3}
CONSENSUS = {"method": "consensus", "dialect": 3, "encrypt": "first-round", "key_bits": 256}
ALIGNED = {**EXACT, "aligned": True, "period": "6"}
APPLICATION = """
from hushmean_node import connect

with connect() as fleet:
    for reading in (6, 1):
        print("got", fleet.agree(reading).text)
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "device", "kilobytes"),
    [
        (EXACT, {}, 176),
        (ALIGNED, {}, 184),
        (ALIGNED, {"sleep": "light"}, 188),
        (CONSENSUS, {}, 192),
    ],
    ids=["exact", "aligned", "sleeping", "consensus"],
)
def test_four_neighbours_fit_the_heap(tmp_path, open_rig, set_heap, settings, device, kilobytes):
    """A neighbour's restart is the worst moment, with the curve's code beside the method's."""
    set_heap(kilobytes)
    network = complete(1, 2, 3, 4, 5)
    settings = network.settings(**{"period": "3", "deadline": "2", **settings})
    fleet = create_fleet(tmp_path / "f", network, settings, {"n1": {"board": "virtual", **device}})
    rig = open_rig(fleet.directory)
    rig.start()
    board = rig.nodes["n1"]

    def expect(event, **fields):
        seen = len(board.records(event))
        rig.wait(
            lambda: (
                board.records("crash")
                or any(fields.items() <= record.items() for record in board.records(event)[seen:])
            ),
            event,
        )
        assert not board.records("crash")

    expect("result", result="3.000", partial=False)
    if device:
        board.expect("sleep")
    rig.nodes["n2"].reset()
    expect("session-up", peer="n2")
    expect("result", result="3.000", partial=False)


@pytest.mark.slow
@BOTH_METHODS
def test_a_connection(tmp_path, open_rig, set_heap, method):
    set_heap(192)
    network = complete(1, 2, 3, 4, 5)
    settings = network.settings(deadline="30", **method)
    fleet = create_fleet(tmp_path / "f", network, settings, {"n1": {"board": "virtual"}})
    (fleet.directory / "mine.py").write_text(APPLICATION)
    edit(fleet.directory / "fleet.toml", "[nodes.n1]", '[nodes.n1]\napp = "mine.py"')
    rig = open_rig(fleet.directory)
    rig.start()
    board = rig.nodes["n1"]
    rig.wait(lambda: board.records("exited") + board.records("crash"), "the application's end")
    said = (rig.directory / "n1.txt").read_text().splitlines()
    assert [line for line in said if line.startswith("got")] == ["got 4.000", "got 3.000"]
