"""The error bounds that docs/security.md claims, from what key generation and encryption do."""

import random
from collections import Counter
from fractions import Fraction
from math import log2
from types import SimpleNamespace

import pytest

from hushmean import arith, paillier
from hushmean.paillier import PrivateKey, PublicKey, order_bits, primes

SIZES = (256, 512, 1024, 2048, 3072)
MOST_CANDIDATES = 1 << 16


@pytest.fixture(params=SIZES, scope="module")
def made(request):
    """A key, its security level, and how many witnesses each candidate met on the way to it."""
    witnesses = Counter()

    def counting(candidate):
        ring = arith.modulo(candidate)

        def power(base, exponent):
            witnesses[candidate] += (candidate - 1) // exponent == 2  # and no other power
            return ring.power(base, exponent)

        return SimpleNamespace(power=power, product=ring.product)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(primes, "modulo", counting)
        key = PrivateKey.generate(request.param, random.Random(request.param).randbytes)
    return SimpleNamespace(key=key, level=order_bits(key.bits) // 2, witnesses=witnesses)


def average_case_error(k, t):
    """log2 of Damgard, Landrock and Pomerance's bound: t rounds, a uniform odd k-bit number."""
    if 3 <= t <= k / 9:
        return 1.5 * log2(k) + t - log2(t) / 2 + 2 * (2 - (t * k) ** 0.5)
    if t >= k / 4:
        return log2(k**3.75 / 7) - k / 2 - 2 * t
    return log2(
        0.35 * k * 2.0 ** (-5 * t)
        + k**3.75 / 7 * 2.0 ** (-k / 2 - 2 * t)
        + 12 * k * 2.0 ** (-k / 4 - 3 * t)
    )


def test_the_average_case_bound_is_the_published_one():
    # The Handbook of Applied Cryptography's table 4.4: the fewest rounds for 2^-80.
    for bits, rounds in ((150, 18), (200, 15), (250, 12), (300, 9), (450, 6), (850, 3)):
        assert average_case_error(bits, rounds) <= -80
    assert average_case_error(224, 12) > -112  # what suits 1024 bits does not suit the orders


def test_a_composite_is_as_unlikely_as_the_security_level_says(made):
    for prime in made.key.numbers()[:4]:
        rounds = made.witnesses[prime]
        # Rabin's bound holds however the candidates are drawn. The average-case bound does not
        # cover a progression, so it is only a second opinion.
        assert Fraction(MOST_CANDIDATES, 4**rounds) <= Fraction(1, 2**made.level)
        assert average_case_error(prime.bit_length(), rounds) <= -made.level
    assert 4 < len(made.witnesses) < MOST_CANDIDATES // 32


def test_a_composite_with_the_most_liars_is_refused():
    worst = 1171 * 2341  # (2x + 1)(4x + 1) with x odd: a quarter of all bases are fooled
    chance = random.Random(1).randbytes
    assert 50 < sum(primes.is_probably_prime(worst, 1, chance) for _ in range(400)) < 150
    assert not any(primes.is_probably_prime(worst, 15, chance) for _ in range(400))


@pytest.mark.parametrize("table_bytes", [0, 30_000])
def test_a_replys_randomiser_is_uniform_to_the_security_level(made, table_bytes, monkeypatch):
    _, _, p_order, q_order, base = made.key.numbers()
    public, order, lengths = PublicKey(made.key.n, base), p_order * q_order, []
    if table_bytes:
        public.build_tables(table_bytes, 100)

    def all_ones(random, bits):
        lengths.append(bits)
        return (1 << bits) - 1

    monkeypatch.setattr(paillier, "random_bits", all_ones)
    randomiser = public.encrypt(0, None)
    span = 1 << lengths[0]
    assert randomiser == pow(base, span - 1, public.n**2)  # every bit drawn is used
    favoured = span % order  # so many residues come up once more than the others
    assert Fraction(favoured * (order - favoured), order * span) <= Fraction(1, 2**made.level)
