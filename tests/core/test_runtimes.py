"""The same source on MicroPython, against CPython and its libraries."""

import hashlib
import importlib
import subprocess
import sys

import pytest

from hushmean.crypto.sha512 import sha512
from support import ROOT, micropython

MODULES = sorted(path.stem for path in (ROOT / "tests/portable").glob("test_*.py"))


def cpython(*arguments):
    return subprocess.check_output([sys.executable, *arguments], cwd=ROOT / "tests", text=True)


def portable(module, *arguments):
    """On MicroPython, with a heap in which it seldom collects."""
    return micropython("-m", f"portable.{module}", *arguments, heap="4m")


@pytest.mark.parametrize("name", MODULES)
def test_portable_tests_pass_on_micropython(name):
    tests = sorted(t for t in dir(importlib.import_module(f"portable.{name}")) if t[:5] == "test_")
    assert tests
    assert portable("run", name).splitlines() == [f"passed {t}" for t in tests]


def test_both_runtimes_send_the_same_bytes_from_the_same_seed():
    expected = cpython("-m", "portable.transcript", "900000")
    assert len(expected.splitlines()) == 11
    assert portable("transcript", "9000") == expected


def test_cpython_without_gmpy2_sends_them_too():
    script = (
        "import runpy, sys; sys.modules['gmpy2'] = None; from hushmean import arith; "
        "print(arith.NAME); runpy.run_module('portable.transcript')"
    )
    assert cpython("-c", script, "0") == "builtin\n" + cpython("-m", "portable.transcript", "0")


def test_a_boards_primitives_agree_with_cryptography():
    assert portable("differential") == cpython("-m", "portable.differential")


def test_sha512_agrees_with_hashlib():
    for size in range(300):
        message = bytes(range(256))[: size % 256] + b"\xff" * (size // 256 * 256)
        assert sha512(message) == hashlib.sha512(message).digest()


@pytest.mark.slow
def test_a_thousand_epochs_do_not_grow_the_heap():
    used = [int(line.split()[1]) for line in micropython("-m", "portable.epochs").splitlines()]
    assert len(used) == 11
    # The smallest leak, one 32-byte block per epoch, would add 16 kB between these halves.
    assert min(used[6:]) <= max(used[1:6])
    assert max(used[1:]) - min(used[1:]) < 4000
