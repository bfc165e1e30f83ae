"""Fresh environments: with a wheel, with a git URL, and with the libraries that a Pi has."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
import zipfile
from functools import partial

import pytest
from packaging.requirements import Requirement

from support import RING, ROOT, SIX

INSTALL = ("install", "--no-compile")  # most of a library is never imported
FAST = ["gmpy2", "pynacl"]
PI_OS_12 = ["cryptography==38.0.4", "numpy==1.24.2", "pynacl==1.5.0"]
ON_A_PI = """
import sys, numpy
if sys.argv[2] == "3":
    sys.modules["nacl"] = None
from hushmean_node import agree
mean = agree(numpy.full(100_001, float(sys.argv[2])), sys.argv[1], 120).array
print(mean.size, mean.min(), mean.max())
"""


def run(*command, **options):
    return subprocess.run(
        list(map(str, command)), check=True, stdout=subprocess.PIPE, **options
    ).stdout


def fresh_pip(environment):
    """Ours, at work on a new environment that has none."""
    run(sys.executable, "-m", "venv", "--without-pip", environment)
    return partial(run, sys.executable, "-m", "pip", "--quiet", "--python", environment)


def build_wheel(directory):
    run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", directory, cwd=ROOT)
    return next(directory.glob("*.whl"))


def test_the_wheel_holds_every_source_file_and_only_hushmean_packages(tmp_path):
    names = {n for n in zipfile.ZipFile(build_wheel(tmp_path)).namelist() if ".dist-info" not in n}
    roots = [ROOT / name for name in ("shared", "firmware", "boards", "host_tools")]
    found = {path.relative_to(root) for root in roots for path in root.rglob("*.*")}
    assert names == {str(path) for path in found if "__pycache__" not in path.parts}
    assert all(name.startswith("hushmean") for name in names)


@pytest.mark.parametrize(
    ("system", "machine", "is_fast"),
    [
        ("linux", "x86_64", True),
        ("linux", "armv6l", False),
        ("linux", "armv7l", False),
        ("linux", "aarch64", False),  # also a 32-bit Pi with a 64-bit kernel
        ("darwin", "x86_64", True),
        ("win32", "AMD64", True),
    ],
)
def test_nothing_optional_is_required_where_it_has_no_wheel(system, machine, is_fast):
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    where = {"sys_platform": system, "platform_machine": machine}
    needed = [r for r in map(Requirement, listed) if not r.marker or r.marker.evaluate(where)]
    assert [r.name for r in needed if r.name in FAST] == FAST * is_fast
    newest = all("49" in r.specifier for r in needed if r.name == "cryptography")
    assert newest == (system != "darwin")


@pytest.mark.slow
def test_an_installed_copy_runs_the_main_job(tmp_path):
    files = [shutil.copy(path, tmp_path) for path in SIX]
    command = tmp_path / "venv/bin/hushmean"

    def job(name, *flags):
        run(command, "init", name, *files, *flags, cwd=tmp_path)
        results = json.loads(run(command, "run", name, "--json", cwd=tmp_path))["results"]
        assert list(results.values()) == ["580.667"] * 6
        assert b"interactions" in run(command, "report", name, cwd=tmp_path)

    pip = fresh_pip(tmp_path / "venv")
    pip(*INSTALL, build_wheel(tmp_path))
    job("on_boards", "--board", "virtual", "--key-bits", 512, "--encrypt", "first-round")
    pip("uninstall", "--yes", "hushmean")
    assert not command.exists()
    pip(*INSTALL, f"git+file://{ROOT}")
    job("here")


@pytest.mark.slow
@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="those versions are for Python 3.11")
def test_a_stream_runs_on_the_libraries_of_raspberry_pi_os_12(tmp_path, hushmean, reaped):
    fresh_pip(tmp_path / "venv")(*INSTALL, *PI_OS_12)
    assert hushmean("init", tmp_path / "f", *RING, "--length", 100_001).status == 0
    source = {**os.environ, "PYTHONPATH": f"{ROOT / 'shared'}{os.pathsep}{ROOT / 'firmware'}"}
    nodes = [
        reaped(
            subprocess.Popen(
                [tmp_path / "venv/bin/python", "-c", ON_A_PI, home, str(value)],
                env=source,
                stdout=subprocess.PIPE,
            )
        )
        for value, home in enumerate((tmp_path / "f/nodes").iterdir())
    ]
    assert [node.communicate()[0] for node in nodes] == [b"100001 1.5 1.5\n"] * 4
