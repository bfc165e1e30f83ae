"""A wheel, and a git URL, each installed afresh and run outside the checkout."""

import json
import shutil
import subprocess
import sys
import tomllib
import zipfile

import pytest
from packaging.requirements import Requirement

from support import ROOT, SIX

FAST = ["gmpy2", "pynacl"]


def run(*command, **options):
    return subprocess.run(
        list(map(str, command)), check=True, stdout=subprocess.PIPE, **options
    ).stdout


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
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs_the_main_job(tmp_path, source):
    package = build_wheel(tmp_path) if source == "wheel" else f"git+file://{ROOT}"
    run(sys.executable, "-m", "venv", tmp_path / "venv")
    run(tmp_path / "venv/bin/pip", "install", "-q", package)
    files = [shutil.copy(path, tmp_path) for path in SIX]
    command = tmp_path / "venv/bin/hushmean"
    for board in ("local", "virtual"):
        run(command, "init", board, *files, "--board", board, cwd=tmp_path)
        results = json.loads(run(command, "run", board, "--json", cwd=tmp_path))["results"]
        assert list(results.values()) == ["580.667"] * 6
        assert b"interactions" in run(command, "report", board, cwd=tmp_path)
