"""CPython's short cuts for large moduli, against the built-in `pow`."""

import copy
import random
import runpy
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from hushmean.arith import cpython_gmp
from hushmean.paillier import PrivateKey, PublicKey

CHANCE = random.Random(1)


def odd(bits):
    return CHANCE.getrandbits(bits) | 1 << bits - 1 | 1


@pytest.mark.parametrize("bits", [511, 512, 1023, 1025, 2048])
def test_powers(bits):
    n = odd(bits)
    for ring in (cpython_gmp.modulo(n), cpython_gmp.modulo_square(n)):
        modulus = int(ring.modulus)
        for base in (0, 1, -3, n, modulus - 1, modulus, odd(2 * bits + 9)):
            for exponent in (0, 1, 2, 256, odd(40)):
                power = ring.power(base, exponent)
                assert type(power) is int and power == pow(base, exponent, modulus)


def test_the_even_modulus_of_a_damaged_key_is_no_memory_error():
    n = odd(1024) + 1
    assert cpython_gmp.modulo_square(n).power(3, 1 << 70) == pow(3, 1 << 70, n * n)


def test_a_ring_frees_what_it_gave_openssl_and_its_copy_goes_on(monkeypatch):
    libcrypto = pytest.importorskip("hushmean.arith.cpython_libcrypto", exc_type=ImportError)
    freed, free = [], libcrypto._free_constants
    monkeypatch.setattr(libcrypto, "_free_constants", lambda at: freed.append(at) or free(at))
    ring = cpython_gmp.modulo(n := odd(2048))
    twin, constants = copy.deepcopy(ring), ring._openssl._constants
    del ring
    assert constants in freed and twin._openssl._constants not in freed
    assert twin.power(3, 1 << 70) == pow(3, 1 << 70, n)


def test_threads_share_a_ring():
    ring, bases = cpython_gmp.modulo(n := odd(2048)), [odd(2000) for _ in range(40)]
    with ThreadPoolExecutor(4) as pool:
        powers = list(pool.map(ring.power, bases, [n >> 1980] * len(bases)))
    assert powers == [pow(base, n >> 1980, n) for base in bases]


@pytest.mark.parametrize("entries", [1, 7, 40, 400])
@pytest.mark.parametrize("shared_factor", [1, 3])
def test_tables(entries, shared_factor):
    n = 3 * ((1 << 1279) - 1)
    ring, base = cpython_gmp.modulo_square(n), (3 * odd(2600) + 1) * shared_factor
    table = ring.tabulate(base, 50, entries * ring.element_bytes, 1000)
    assert 0 < table.table_bytes <= entries * ring.element_bytes
    for exponent in (0, 1, 1 << 49, (1 << 50) - 1, odd(49)):
        assert table.power(exponent) == pow(base, exponent, n * n)


def test_tables_change_no_ciphertext():
    numbers = PrivateKey.generate(2048, CHANCE.randbytes).numbers()
    for key in (PrivateKey(*numbers), PublicKey(numbers[0] * numbers[1], numbers[4])):
        plain = key.encrypt(-5, random.Random(2).randbytes)
        key.build_tables(100_000, 100)
        tabled = key.encrypt(-5, random.Random(2).randbytes)
        assert type(tabled) is int and tabled == plain


def test_a_python_that_hides_its_openssl_gets_the_same_powers_from_gmp(monkeypatch):
    monkeypatch.delattr("_hashlib.__file__", raising=False)
    monkeypatch.delitem(sys.modules, "hushmean.arith.cpython_libcrypto", raising=False)
    monkeypatch.delitem(sys.modules, cpython_gmp.__name__)
    back_end, n = runpy.run_module(cpython_gmp.__name__), odd(2048)
    assert "hushmean.arith.cpython_libcrypto" not in sys.modules
    assert back_end["modulo"](n).power(3, 1 << 70) == pow(3, 1 << 70, n)
