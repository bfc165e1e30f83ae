"""Groups, noise and quantiles on a virtual board, beside CPython nodes."""

from dataclasses import replace

import pytest

from hushmean_host.fleet.create import create_fleet
from hushmean_host.fleet.load import load_fleet
from support import complete, edit

NETWORK = replace(complete(1, 2, 4, 8, 16), groups=[["n1", "n2", "n3", "n4", "n5"]])
BOARD = {"n1": {"board": "virtual"}}
PRIVATE = {"method": "exact", "dialect": 3, "mode": "sum", "groups": 5, "epsilon": "10000"}


def test_four_neighbours_fit_192_kilobytes_and_the_budget_outlasts_a_new_flash(tmp_path, open_rig):
    settings = NETWORK.settings(period="1", budget="9000000", **PRIVATE)
    fleet = create_fleet(tmp_path / "f", NETWORK, settings, BOARD)
    assert fleet.members["n1"].board.heap_bytes == 192 * 1024
    rig = open_rig(fleet.directory)
    board = rig.nodes["n1"]
    rig.start()
    assert float(board.expect("result", count=5)["result"]) == pytest.approx(31, abs=1)
    rig.nodes["n2"].reset()  # so that the curve's code comes in beside the noise's
    board.expect("session-up", peer="n2")
    board.expect("result", count=5)
    assert not board.records("crash")
    assert "budget" not in [record["reason"] for record in board.records("withheld")]

    board.stop()
    edit(fleet.directory / "fleet.toml", "budget = 9000000", "budget = 20000")
    rig.fleet.settings = load_fleet(fleet.directory).settings
    board.flash()
    results = len(board.records("result"))
    board.start()
    board.expect("withheld", reason="budget")
    assert len(board.records("result")) == results


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "truth"),
    [
        ({"mode": "median"}, [4]),
        ({"mode": "variance", "epsilon": "1000000"}, [29.76]),
        ({"mode": "histogram", "bins": 2, "epsilon": "100"}, [4, 1]),
    ],
    ids=lambda each: each["mode"] if isinstance(each, dict) else "",
)
def test_each_further_mode(tmp_path, open_rig, settings, truth):
    network = replace(NETWORK, groups=[])
    settings = network.settings(method="exact", dialect=3, range=["0", "20"], **settings)
    rig = open_rig(create_fleet(tmp_path / "f", network, settings, BOARD).directory)
    rig.start()
    result = rig.results()["n1"]
    numbers = result if isinstance(result, list) else [result]
    assert list(map(float, numbers)) == pytest.approx(truth, abs=0.05)
