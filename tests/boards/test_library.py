"""For owners who keep their own main.py."""

import contextlib

import pytest

from hushmean_host.deploy.mpremote import mpremote
from hushmean_host.fleet.desk import Desk, write_desk
from hushmean_host.lab.virtual import VirtualBoard
from hushmean_host.messages.errors import Failure
from support import ring_fleet


@pytest.mark.slow
def test_the_library_installs_by_mip_beside_the_owners_main(hushmean, tmp_path):
    directory = ring_fleet(tmp_path / "f", devices={"n1": {"board": "virtual"}}).directory
    (directory / "nodes/n1/value.txt").unlink()
    assert hushmean("package", tmp_path / "mip").status == 0
    assert hushmean("package", tmp_path / "mip").refused("is not empty")
    main = b"from hushmean_node import agree\nprint('mine', agree(4).text)\n"
    with contextlib.closing(VirtualBoard(directory / "nodes/n1/flash.img", 196608)) as own:
        own.power_on()
        commands = [["mip", "install", str(tmp_path / "mip/package.json")], ["cp", "m", ":main.py"]]
        mpremote(own.port, commands, {"m": main})
        with pytest.raises(Failure, match=r"this board has no key; run .*--own-main"):
            mpremote(own.port, [["exec", "import main"]])
    assert "n1: copied 4 of 4" in hushmean("flash", directory, "n1", "--own-main").err
    done = hushmean("run", directory, "--json")
    assert "n1: up to date" in done.err
    assert list(done.json["results"].values()) == ["4.000"] * 3


@pytest.mark.slow
def test_a_main_that_was_set_aside_is_given_back(desk):
    desk.execute("with open('main.py', 'w') as f: f.write('print(1)')")
    desk.flash()
    write_desk(desk.fleet.directory, Desk(1, own_main=["n1"]))
    desk.flash()
    listing = "import os; print(open('main.py').read(), *os.listdir('/hm/b'))"
    assert desk.execute(listing) == "print(1) key.json node.json"
