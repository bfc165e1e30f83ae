"""The compiled assembly under Unicorn, driven by the board's own montgomery.py."""

import itertools
import random
from types import SimpleNamespace

import pytest

from hushmean.arith.comb import Comb
from hushmean.arith.montgomery import MontgomeryPairRing, MontgomeryRing, passes_self_test
from hushmean_host.bench.kernels import PROCESSORS, KernelFault, Processor, count_instructions

RINGS = (MontgomeryRing, MontgomeryPairRing)


@pytest.fixture(params=PROCESSORS, scope="module")
def cpu(request):
    return Processor(request.param)


def awkward(chance, words):
    """Words that make halves, words and rows carry."""
    choices = (0, 1, 0xFFFF, 0x10000, 0x7FFFFFFF, 0x80000000, 0xFFFF0000, 0xFFFFFFFF, 0xFFFFFFFF)
    return sum(chance.choice((*choices, chance.getrandbits(32))) << 32 * at for at in range(words))


def buffer(value, words):
    return bytearray(value.to_bytes(4 * words, "little"))


@pytest.mark.parametrize("words", [1, 2, 3, 4, 5, 7, 8, 9, 32, 64])
def test_products_and_squares_of_raw_operands(cpu, words):
    chance, radix = random.Random(words), 1 << 32 * words
    moduli = [
        radix - 1,
        radix // 2 + 1,
        radix // 2**31 + 1,
        awkward(chance, words) | radix // 2 | 1,
    ]
    for n in moduli:
        ring, undo = MontgomeryRing(n, cpu.rows, cpu.words), pow(radix, -1, n)
        operands = [0, 1, n - 1, *(awkward(chance, words) % n for _ in range(3))]
        for a, b in itertools.combinations_with_replacement(operands, 2):
            x, y = buffer(a, words), buffer(b, words)
            assert ring.multiply(x, x, y) == buffer(a * b * undo % n, words)
            assert ring.square(y, y) == buffer(b * b * undo % n, words)


@pytest.mark.parametrize("words", [1, 2, 5, 32])
def test_pairs_of_raw_operands(cpu, words):
    chance, radix = random.Random(words), 1 << 32 * words
    for n in (radix - 1, radix // 2 + 1, awkward(chance, words) | radix >> 32 | 3):
        ring, undo = MontgomeryPairRing(n, cpu.rows, cpu.words), pow(radix, -1, n * n)
        for _ in range(25):
            digits = [
                chance.choice((0, n - 1, n - 1, awkward(chance, words) % n)) for _ in range(4)
            ]
            x, y = digits[0] - digits[1] * n, digits[2] - digits[3] * n
            a, b, c, d = (buffer(digit, words) for digit in digits)
            for result, expected in (
                (ring.multiply((a, b), (a, b), (c, d)), x * y),
                (ring.square((c, d), (c, d)), y * y),
            ):
                low, high = (int.from_bytes(part, "little") for part in result)
                assert max(low, high) < n
                assert (low - high * n - expected * undo) % (n * n) == 0


@pytest.mark.parametrize("kind", RINGS)
@pytest.mark.parametrize("bits", [255, 1024, 2048])
def test_exponentiation(cpu, kind, bits):
    chance = random.Random(bits)
    ring = kind(chance.getrandbits(bits) | 1 << bits - 1 | 1, cpu.rows, cpu.words)
    base, exponent = chance.getrandbits(2 * bits + 7), chance.getrandbits(40)
    assert ring.power(base, exponent) == pow(base, exponent, ring.modulus)
    comb = Comb(ring, base, 40, 14 * ring.element_bytes, 100)
    assert comb.power(exponent) == pow(base, exponent, ring.modulus)


def test_the_self_test_passes_a_kernel_and_fails_a_broken_one(cpu):
    assert passes_self_test(cpu.rows, cpu.words)
    for routine in ("add", "add_squares", "clear"):
        broken = SimpleNamespace(**{**vars(cpu.words), routine: lambda *arguments: None})
        assert not passes_self_test(cpu.rows, broken)


def test_a_write_past_a_buffer_is_caught(cpu):
    with pytest.raises(KernelFault):
        cpu.words.clear(bytearray(8), 12)


def test_the_m33_product_stays_within_its_instruction_budget():
    assert 8192 < count_instructions("cortex_m33", 2048, samples=1)["multiply mod n"] <= 30_000
