"""Sensor code as people write it, on a virtual board and on a local node."""

import json
import textwrap
from pathlib import Path

import pytest

from hushmean_host.fleet.load import load_fleet
from hushmean_host.fleet.node_files import files_of
from hushmean_host.lab import watch
from support import edit, ring_fleet

READING = "7.125"  # no message may show it

# A driver package in the usual style, for a thermometer whose register 0 counts 1/16 degrees.
DRIVER = {
    "lib/thermo/__init__.py": "from .device import Thermometer\n",
    "lib/thermo/registers.py": """
        try:
            from micropython import const
        except ImportError:
            const = int
        TEMPERATURE = const(0x00)
        CONFIGURATION = const(0x01)
        """,
    "lib/thermo/device.py": """
        import struct
        from . import registers

        class Thermometer:
            def __init__(self, i2c, address=0x48):
                if address not in i2c.scan():
                    raise OSError(19)
                self._i2c, self._address, self._buffer = i2c, address, bytearray(2)
                i2c.writeto_mem(address, registers.CONFIGURATION, b"\\x60")

            @property
            def celsius(self):
                self._i2c.readfrom_mem_into(self._address, registers.TEMPERATURE, self._buffer)
                return (struct.unpack(">h", self._buffer)[0] >> 4) / 16
        """,
    "bus.py": """
        class I2C:
            awake, reads = False, 0

            def scan(self):
                return [0x48]

            def writeto_mem(self, address, register, data):
                self.awake = (address, register, data) == (0x48, 1, b"\\x60")

            def readfrom_mem_into(self, address, register, buffer):
                self.reads += 1
                if self.reads == 1 or not self.awake:
                    raise OSError(5)
                buffer[:] = b"\\x04\\x00"
        """,
    "mine.py": """
        import sys
        from bus import I2C
        from thermo import Thermometer

        thermometer = Thermometer(I2C())

        def read():
            sys.stdout.buffer.write(b"\\xff")
            print("no newline", end="")
            return thermometer.celsius
        """,
}


def write(directory, files):
    for name, source in files.items():
        (directory / name).parent.mkdir(parents=True, exist_ok=True)
        (directory / name).write_text(textwrap.dedent(source).lstrip("\n"))


def scripted(tmp_path, files, board="local", kind="sensor", **settings):
    """A ring in which n1 runs mine.py, and the others hold 2 and 6."""
    fleet = ring_fleet(tmp_path / "f", devices={"n1": {"board": board}}, **settings)
    write(fleet.directory, {"mine.py": files} if isinstance(files, str) else files)
    edit(fleet.directory / "fleet.toml", "[nodes.n1]", f'[nodes.n1]\n{kind} = "mine.py"')
    return fleet.directory


def alone(directory):
    """Only n1 is started, which is all that a failure needs."""
    for name in ("n2", "n3"):
        (directory / "nodes" / name / "key.json").unlink()
    return directory


def everything_logged(directory):
    return "".join(path.read_text() for path in directory.glob("runs/*/n1.txt")) + "".join(
        json.dumps({**record, "time": 0})
        for path in directory.glob("runs/*/records.jsonl")
        for record in map(json.loads, path.read_text().splitlines())
    )


@pytest.mark.parametrize("board", ["virtual", pytest.param("local", marks=pytest.mark.slow)])
def test_an_i2c_driver_package_whose_first_read_fails(hushmean, tmp_path, board):
    done = hushmean("run", scripted(tmp_path, DRIVER, board), "--json", "--timeout", 120)
    assert list(done.json["results"].values()) == ["4.000"] * 3
    assert "node n1: bus.py, line 13: OSError (EIO) in read()" in done.err
    assert "\\xffno newline" in (Path(done.json["run_dir"]) / "n1.txt").read_text()


def test_only_code_travels_and_only_this_nodes(tmp_path):
    files = {
        "mine.py": "import mine, tools.scale\nfrom helper import read\n__import__('late')\n",
        "helper.py": "def read():\n    from deep import x\n",
        "deep.py": "",
        "late.py": "",
        "tools/__init__.py": "",
        "tools/scale.py": "from . import units\n",
        "tools/units.py": "",
        "tools/unused.py": "",
        "secrets.py": "PASSWORD = 'x'\n",
        "lib/spare.py": "",
        "lib/notes.txt": "",
        "lib/for_the_pi.py": "match 1:\n    case 1: pass\n",
        "lib/theirs.py": "def read(): return 9\n",
    }
    directory = scripted(tmp_path, files, "virtual")
    edit(directory / "fleet.toml", "[nodes.n2]", '[nodes.n2]\nsensor = "lib/theirs.py"')
    (directory / "lib/stolen.py").symlink_to(directory / "nodes/n2/key.json")
    (directory / "lib/homes").symlink_to(directory / "nodes")
    fleet = load_fleet(directory)
    code = {name.partition("/")[2] for name in files_of(fleet, fleet.members["n1"]) if "/" in name}
    assert code == {
        "helper.py", "deep.py", "late.py", "tools/__init__.py", "tools/scale.py", "tools/units.py",
        "lib/spare.py",
    }  # fmt: skip


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (
            "def read():\n    match 1:\n        case 1: pass\n",
            "mine.py, line 2: MicroPython cannot",
        ),
        (
            {"mine.py": "from d import read\n", "lib/d.py": "x = 1\nx = {**{}}\n"},
            "d.py, line 2: MicroPython cannot compile it (SyntaxError",
        ),
        ({"mine.py": "from d import read\n", "d.mpy": "C\6"}, "d.mpy: was compiled for another"),
        ("class A:\n    def read(self): pass\n", "mine.py: has no function read()"),
        ("def read(): pass\nwhile True:\n    read()\n", "mine.py, line 2: this loop never ends"),
        (
            {"mine.py": "from nodes.n2.own import read\n", "nodes/n2/own.py": ""},
            "own.py: is imported, but belongs to another node",
        ),
    ],
)
def test_what_cannot_run_is_refused_before_flashing(hushmean, tmp_path, files, message):
    directory = scripted(tmp_path, files, "virtual")
    for command in ("check", "flash"):
        done = hushmean(command, directory)
        assert (done.status, message in done.err) == (2, True), done.err
    assert b"key.json" not in (directory / "nodes/n1/flash.img").read_bytes()


FAILURES = [
    (
        {"mine.py": "import d\nread = 1\n", "d.py": f"x = 1\nraise ValueError({READING})\n"},
        "d.py, line 2: ValueError at import",
    ),
    (f"import sys\ndef read():\n    sys.exit('{READING}')\n", "mine.py, line 3: exited in read()"),
    ("from absent import read\n", "Error (absent) at import"),
    ("read = None\n", "mine.py has no function read()"),
]


@pytest.mark.parametrize(
    ("board", "failures"),
    [("local", FAILURES), pytest.param("virtual", FAILURES[:2], marks=pytest.mark.slow)],
)
def test_a_crash_or_an_exit_stops_the_run_with_its_place(hushmean, tmp_path, board, failures):
    directory = alone(scripted(tmp_path, "", board))
    for files, message in failures:
        write(directory, {"mine.py": files} if isinstance(files, str) else files)
        done = hushmean("run", directory)
        assert done.status == 1
        assert "node n1 stopped: " in done.err
        assert message in done.err
        assert "reset" not in done.err
        assert READING not in done.err + everything_logged(directory)


def test_a_driver_that_was_removed_does_not_linger(hushmean, tmp_path):
    directory = scripted(tmp_path, {"mine.py": "from d import read\n", "lib/d.py": "read = int\n"})
    hushmean("flash", directory, "n1")
    assert list(directory.glob("nodes/n1/**/d.py"))
    (directory / "lib/d.py").unlink()
    hushmean("flash", directory, "n1")
    assert not list(directory.glob("nodes/n1/**/d.py"))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("x = 1\n", "it exited before it had a result"),
        (f"x = 1\nfloat('{READING} C')\n", "mine.py, line 2: ValueError"),
    ],
)
def test_an_application_that_ends_early(hushmean, tmp_path, source, message):
    directory = alone(scripted(tmp_path, source, kind="app"))
    assert f"node n1 stopped: {message}" in hushmean("run", directory).err
    assert READING not in everything_logged(directory)


@pytest.mark.slow
def test_a_board_may_warm_up_but_not_hang_in_read(hushmean, tmp_path):
    source = "import time\ntime.sleep(8.5)\n\ndef read():\n    time.sleep(60)\n"
    done = hushmean("run", alone(scripted(tmp_path, source, "virtual")))
    assert done.status == 1
    assert "mine.py, line 4: read() held the board past its 8-second watchdog" in done.err


def test_an_import_that_never_ends_is_named(tmp_path, open_rig, monkeypatch):
    monkeypatch.setattr(watch, "HELD_AFTER", 0)
    source = "import time\nread = int\ndef main():\n    while True: time.sleep(1)\nmain()\n"
    rig = open_rig(alone(scripted(tmp_path, source)))
    rig.start()
    assert rig.nodes["n1"].expect("held", during="import")["file"] == "mine.py"


def test_a_failing_on_result_is_logged_and_the_node_stays(tmp_path, open_rig):
    source = "def read(): return 4\ndef on_result(result):\n    raise OSError(5)\n"
    rig = open_rig(scripted(tmp_path, source, period="0.2"))
    rig.start()
    for _ in range(3):
        assert rig.nodes["n1"].expect("result")["result"] == "4.000"
        rig.nodes["n1"].expect("script-error", during="on_result", file="mine.py", line=3)
    assert len(rig.nodes["n1"].records("boot")) == 1


def test_kinds_of_reading_on_a_board(tmp_path, open_rig):
    source = """
        bad, good = [None, (7.125, 1), float("nan"), "7.125C"], [b"4.0\\r\\n", True, 7]
        def read():
            return bad.pop(0) if bad else good[0]
        def on_result(result):
            if result.count == 3 and good[1:]:
                del good[0]
        """
    rig = open_rig(scripted(tmp_path, source, "virtual", method="exact", dialect=3, period="1"))
    rig.start()
    whole = []
    while "5.000" not in whole:
        whole += [r["result"] for r in [rig.nodes["n1"].expect("result")] if r["count"] == 3]
    assert whole[-3:] == ["4.000", "3.000", "5.000"]
    reasons = " ".join(record["reason"] for record in rig.nodes["n1"].records("bad-reading"))
    assert ("None" in reasons, "tuple" in reasons, READING in reasons) == (True, True, False)


def test_one_owners_node_names_the_place_too(hushmean, tmp_path):
    directory = scripted(tmp_path, f"def read(): pass\nraise ValueError({READING})\n")
    done = hushmean("node", directory, "n1")
    assert done.refused("mine.py, line 2: ValueError at import", status=1)
    assert READING not in done.err
