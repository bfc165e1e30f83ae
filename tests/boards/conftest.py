import contextlib
import shutil
from dataclasses import replace
from unittest import mock

import pytest

from hushmean_host.deploy import board
from hushmean_host.deploy.mpremote import mpremote
from hushmean_host.deploy.trim.folders import flat_imports
from hushmean_host.fleet.load import load_fleet
from hushmean_host.fleet.profiles import profiles
from hushmean_host.lab.virtual import VirtualBoard
from support import ring_fleet


class Desk:
    """One virtual board, and a fleet whose nodes can be flashed to it."""

    def __init__(self, directory):
        if not (directory / "fleet").exists():
            ring_fleet(directory / "fleet", board="virtual")
        self.fleet = load_fleet(directory / "fleet")
        self.member = self.fleet.members["n1"]
        self.image = directory / "flash.img"
        self.board = VirtualBoard(self.image, 196608)
        self.board.power_on()

    def flash(self, name="n1", replace_key=False):
        member = self.fleet.members[name]
        return board.flash_board(self.fleet, member, self.board.port, replace_key, lambda *_: None)

    def execute(self, code):
        return mpremote(self.board.port, [["exec", code]]).strip()

    def flash_with(self, script):
        """A script that uses the program's inner names must be built with it. Gives its call."""
        program = board.board_program("", "generic") | {"inside.py": flat_imports(script)}
        with mock.patch.object(board, "board_program", return_value=program):
            self.flash()
        return "import gc, sys; gc.threshold(2048); sys.path.insert(0, '/hm/a'); import inside"

    def running_file(self, name):
        return self.execute(f"print(open('/hm/' + open('/hm/current').read() + '/{name}').read())")


@pytest.fixture
def set_heap(monkeypatch):
    """Of the virtual boards in fleets made after it. With a large one they collect far less."""

    def set_heap(kilobytes):
        profile = replace(profiles()["virtual"], heap_bytes=kilobytes * 1024)
        monkeypatch.setitem(profiles(), "virtual", profile)

    return set_heap


@pytest.fixture
def desk(tmp_path):
    desk = Desk(tmp_path)
    with contextlib.closing(desk.board):
        yield desk


@pytest.fixture(scope="session")
def _flashed_once(tmp_path_factory):
    directory = tmp_path_factory.mktemp("flashed")
    desk = Desk(directory)
    with contextlib.closing(desk.board):
        desk.flash()
    return directory


@pytest.fixture
def flashed(_flashed_once, tmp_path):
    """A desk whose board already holds node n1."""
    shutil.copytree(_flashed_once, tmp_path, dirs_exist_ok=True)
    desk = Desk(tmp_path)
    with contextlib.closing(desk.board):
        yield desk
