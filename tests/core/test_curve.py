"""The boards' Curve25519 on both of its machines; the compiled assembly runs under Unicorn."""

import hashlib
import importlib
import itertools
import random
import sys
from types import SimpleNamespace

import gmpy2
import pytest

from hushmean import runtime
from hushmean.crypto import cpython_curve as host
from hushmean.crypto import curve25519, sha512
from hushmean.crypto.field import Machine, P
from hushmean_host.bench.kernels import PROCESSORS, Processor
from support import micropython

FULL = (1 << 256) - 1
EDGES = (0, 1, 37, 38, P - 1, P, 2 * P, FULL - 38, FULL - 1, FULL, FULL // 0x10001, FULL >> 128)


@pytest.fixture
def on_board(monkeypatch):
    """Imports curve25519.py afresh, as a board would whose `asm_thumb` gave that routine."""

    def load(routine):
        assembler = SimpleNamespace(asm_thumb=lambda source: routine)
        monkeypatch.setitem(sys.modules, "micropython", assembler)
        monkeypatch.setattr("hushmean.crypto.curve25519", curve25519)
        monkeypatch.delitem(sys.modules, curve25519.__name__)
        return importlib.import_module(curve25519.__name__)

    yield load
    del sys.modules["hushmean.crypto.field_thumb"], sys.modules["hushmean.crypto"].field_thumb


@pytest.fixture(params=PROCESSORS)
def curve(request, on_board):
    module = on_board(Processor(request.param).load("crypto/field_thumb")["_run"])
    assert module.NAME == "thumb"
    return module


def test_the_kernel_on_operands_that_carry(curve):
    chance, machine = random.Random(1), curve.Machine()
    words = (0, 1, 0xFFFF, 0x10000, 0x80000000, 0xFFFF0000, 0xFFFFFFFF, 0x9E3779B9)
    awkward = [sum(chance.choice(words) << 32 * at for at in range(8)) for _ in range(14)]
    for a, b in itertools.product([*EDGES, *awkward], repeat=2):
        machine.write(a=a, z=b)
        machine.run(b"b=a*z c=a+z d=a-z z=z-a a=a*a ")
        expected = [value % P for value in (a * b, a + b, a - b, b - a, a * a)]
        assert [machine.read(register) for register in "bcdza"] == expected


def test_the_kernel_agrees_with_the_hosts_library(curve):
    seed, scalar, point, message = (random.Random(n).randbytes(32) for n in range(4))
    parts, theirs = curve.expand_seed(seed), host.SigningKey(seed)
    key = SimpleNamespace(scalar=parts[0], public=parts[2], sign=lambda m: curve.sign(*parts, m))
    assert (key.public, key.sign(message)) == (theirs.public, theirs.sign(message))
    assert curve.verify(key.public, message, theirs.sign(message))
    assert not curve.verify(key.public, point, theirs.sign(message))
    assert curve.x25519(scalar, point) == host.x25519(host.x25519_key(scalar), point)
    assert curve.x25519_public(scalar) == host.x25519_public(host.x25519_key(scalar))
    assert curve.montgomery_form(key.public) == host.montgomery_form(key.public)
    with pytest.raises(ValueError, match="small order"):
        curve.x25519(scalar, P.to_bytes(32, "little"))


def test_a_broken_kernel_is_not_used_and_says_so(on_board, capsys):
    assert on_board(lambda *arguments: None).Machine is Machine
    assert "failed its self-test" in capsys.readouterr().out


def test_the_kernel_lets_the_platform_breathe(curve, monkeypatch):
    slices = []
    monkeypatch.setattr(runtime, "_between_slices", lambda: slices.append(None))
    curve.x25519(bytes(32), b"\x09" + bytes(31))
    assert len(slices) >= 16


def test_sha512s_constants_are_the_roots_of_the_primes():
    primes = [number for number in range(410) if gmpy2.is_prime(number)]
    for degree, count, table in ((2, 8, sha512._INITIAL), (3, 80, sha512._ROUND_CONSTANTS)):
        roots = [int(gmpy2.iroot(prime << 64 * degree, degree)[0]) for prime in primes[:count]]
        assert table == b"".join((root % 2**64).to_bytes(8) for root in roots)


def test_both_compressions_agree_with_hashlib_on_micropython():
    script = """
from hushmean.crypto import sha512 as module, sha512_viper
assert module.compress is sha512_viper.compress
for module.compress in (module.compress, module._compress):
    for size in range(0, 300, 7):
        print(module.sha512(b"\\xff" * size).hex(), module.sha512(bytes(range(size % 256))).hex())
"""
    messages = [(b"\xff" * size, bytes(range(size % 256))) for size in range(0, 300, 7)]
    digests = [hashlib.sha512(message).hexdigest() for pair in messages for message in pair]
    assert micropython("-c", script).split() == 2 * digests


def test_a_link_loads_none_of_pailliers_arithmetic():
    loaded = micropython("-c", "import sys, hushmean.link.link; print(*sys.modules)").split()
    assert "hushmean.crypto.curve25519" in loaded
    assert not {"hushmean.arith", "hushmean.paillier"} & set(loaded)
