"""A node's transports on CPython."""

import os
import subprocess
import sys
import tty

import pytest

from hushmean.errors import InputError
from hushmean_node.log import lines
from reaching import Ends, datagram_from, wait_for
from support import ring_fleet

WITHOUT_POSIX = """
import select, sys
del select.poll, select.epoll
for name in ("fcntl", "termios", "tty"):
    sys.modules[name] = None
from hushmean_node.device import storage
from hushmean_node.device import system_clock
from hushmean_node.transports.switchboard import Switchboard
one, other = (
    Switchboard(storage.read_document(home + "/node.json"), home, system_clock(), print)
    for home in sys.argv[1:]
)
one.send("n2", b"datagram")
print(other.receive(60000), one.receive(1))
"""


def wired(tmp_path):
    devices = {
        "n1": {"uart": {"n3": {"device": str(tmp_path / "port")}}},
        "n3": {"uart": {"n1": {"device": "unused"}}},
    }
    return ring_fleet(tmp_path / "f", devices=devices)


def test_udp_needs_no_posix_only_module(tmp_path):
    homes = [member.directory for member in ring_fleet(tmp_path / "f").members.values()]
    command = [sys.executable, "-c", WITHOUT_POSIX, *homes[:2]]
    assert subprocess.check_output(command, text=True) == "[b'datagram'] []\n"


def test_a_serial_device_that_cannot_be_opened_is_named_and_frees_the_port(tmp_path):
    fleet = wired(tmp_path)
    kept = []  # so that no socket is closed by the garbage collector
    for message in ("port: it does not exist", "port: Could not configure port"):
        with pytest.raises(InputError, match=f"cannot open serial device .*{message}") as caught:
            Ends(fleet, "n1")
        kept.append(caught)
        (tmp_path / "port").touch()


def test_a_serial_device_that_is_unplugged_is_opened_again(tmp_path):
    fleet, port = wired(tmp_path), tmp_path / "port"
    datagram = datagram_from(fleet, "n3")

    def plug_in():
        cable, device = os.openpty()
        tty.setraw(device)
        port.symlink_to(os.ttyname(device))
        os.close(device)
        return cable

    cable = plug_in()
    with Ends(fleet, "n1") as node:
        port.unlink()
        os.close(cable)
        node.send("n3", b"lost")
        assert (node.listen(), node.trouble()) == ([], f"serial device {port} is gone")
        cable = plug_in()
        wait_for(lambda: not node.listen() and not node.trouble(), "the device")
        os.write(cable, lines.encode_frame(fleet.members["n1"].id, datagram))
        assert wait_for(node.listen, "the datagram") == [datagram]
    os.close(cable)
