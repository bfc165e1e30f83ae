"""The same source on MicroPython, against CPython and its libraries."""

import hashlib
import importlib
import subprocess
import sys
from functools import partial

import pytest
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDFExpand

from hushmean import crypto
from hushmean.crypto import cpython_openssl, cpython_sodium
from hushmean.crypto.sha512 import sha512
from support import ROOT, micropython

MODULES = sorted(path.stem for path in (ROOT / "tests/portable").glob("test_*.py"))


def cpython(*arguments):
    return subprocess.check_output([sys.executable, *arguments], cwd=ROOT / "tests", text=True)


def bare(module, *arguments):
    """On CPython without gmpy2 and PyNaCl, as a Pi may be."""
    script = (
        "import runpy, sys; sys.modules.update(gmpy2=None, nacl=None); "
        "from hushmean import arith, crypto; "
        "assert (arith.NAME, crypto.NAME) == ('builtin', 'cryptography'); "
        f"runpy.run_module('portable.{module}', run_name='__main__')"
    )
    return cpython("-c", script, *arguments)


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


def test_cpython_without_its_optional_libraries_sends_them_too():
    assert bare("transcript", "0") == cpython("-m", "portable.transcript", "0")


def test_the_published_vectors_hold_without_them():
    assert "passed test_ed25519" in bare("run", "test_crypto")


def test_a_boards_primitives_agree_with_both_of_the_hosts_libraries():
    assert crypto.NAME == "libsodium"
    expected = cpython("-m", "portable.differential")
    assert portable("differential") == bare("differential") == expected


@pytest.mark.parametrize("length", [1, 16, 32, 33, 72, 80, 8160])
def test_the_hosts_hkdf_agrees_with_cryptography(length):
    key, info = bytes(range(32)), bytes(length % 100)
    assert crypto.expand(key, info, length) == HKDFExpand(SHA256(), length, info).derive(key)


@pytest.mark.parametrize("curve", [cpython_openssl, cpython_sodium], ids=lambda curve: curve.NAME)
@pytest.mark.parametrize("size", [0, 31, 33])
def test_a_key_of_another_length_never_reaches_the_library(curve, size):
    key, odd = curve.SigningKey(bytes(32)), bytes(size)
    signature = key.sign(b"word")
    assert not curve.verify((key.public + odd)[:size], b"word", signature)
    assert not curve.verify(key.public, b"ord", signature + b"w")
    for misuse in (curve.SigningKey, curve.x25519_key, partial(curve.x25519, key.scalar)):
        with pytest.raises(ValueError):
            misuse(b"\x09" * size)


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
