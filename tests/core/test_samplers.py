"""The noise follows its law: in exact fractions at small sizes, and as OpenDP's at large ones."""

import math
import random
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from hushmean.exact import cpython_gaussian, laplace
from hushmean.exact.cpython_clipped import clipped, norm_of


class Unrolled(Exception):
    """The script has run out before a die of so many sides."""


class Scripted:
    def __init__(self, faces):
        self.faces = iter(faces)

    def below(self, sides):
        face = next(self.faces, None)
        if face is None:
            raise Unrolled(sides)
        return face


def law(sample, least=Fraction()):
    """Each outcome's chance over all falls of the dice, and that of falls below `least`."""
    chances, unseen, pending = Counter(), Fraction(), [((), Fraction(1))]
    while pending:
        faces, chance = pending.pop()
        try:
            chances[sample(Scripted(faces))] += chance
        except Unrolled as more:
            (sides,) = more.args
            if chance / sides < least:
                unseen += chance
            else:
                pending += [((*faces, face), chance / sides) for face in range(sides)]
    return chances, unseen


def rising(start, count):
    return math.prod(start + step for step in range(count))


@pytest.mark.parametrize("givers", [1, 2, 5])
@pytest.mark.parametrize("whole", range(6))
def test_thinning_is_the_beta_binomial(whole, givers):
    share = Fraction(1, givers)
    expected = {
        kept: math.comb(whole, kept) * rising(share, kept) * rising(1 - share, whole - kept)
        for kept in range(whole + 1)
    }
    chances, unseen = law(lambda dice: laplace.thinned(dice, whole, givers))
    assert chances == {k: p / math.factorial(whole) for k, p in expected.items() if p}
    assert unseen == 0


def test_three_thinned_geometric_numbers_add_up_to_one():
    ratio, most = Fraction(2, 5), 6
    urns = [law(lambda dice, m=m: laplace.thinned(dice, m, 3))[0] for m in range(most + 1)]
    share = [sum((1 - ratio) * ratio**m * urns[m][k] for m in range(most + 1)) for k in range(3)]
    total = np.convolve(np.convolve(share, share), share)
    for count in range(3):
        assert 0 <= (1 - ratio) * ratio**count - total[count] <= 3 * ratio ** (most + 1)


@pytest.mark.parametrize(("top", "bottom"), [(0, 1), (1, 1), (1, 2), (2, 3)])
def test_a_coin_survives_as_the_exponential_says(top, bottom):
    chances, unseen = law(lambda dice: laplace.survives(dice, top, bottom), Fraction(1, 10**6))
    assert chances[True] <= math.exp(-top / bottom) <= chances[True] + unseen
    assert unseen < 1e-3


@pytest.mark.parametrize(("top", "bottom"), [(1, 1), (2, 1), (2, 3)])
def test_a_geometric_number_has_its_scale(top, bottom):
    chances, unseen = law(lambda dice: laplace.geometric(dice, top, bottom), Fraction(1, 30_000))
    ratio = math.exp(-bottom / top)
    for count in range(4):
        assert chances[count] <= (1 - ratio) * ratio**count <= chances[count] + unseen
    assert unseen < 0.15


def test_a_word_that_would_favour_a_face_is_refused(monkeypatch):
    dice = laplace.Dice(bytes, 3)
    top = 256**dice._size
    words = b"".join(word.to_bytes(dice._size) for word in (top - 1, top - 2))  # top is 1 mod 3
    monkeypatch.setattr(laplace, "key_stream", lambda *_: words)
    assert (dice.below(3), dice.rolls) == (2, 2)


@pytest.fixture(scope="module")
def opendp():
    import opendp.prelude as dp

    dp.enable_features("contrib")
    domain = dp.vector_domain(dp.atom_domain(T="i64"))
    makers = {
        "laplace": (dp.m.make_laplace, dp.l1_distance),
        "gaussian": (dp.m.make_gaussian, dp.l2_distance),
    }

    def sample(kind, scale, count):
        make, distance = makers[kind]
        return make(domain, distance(T="i64"), float(scale))([0] * count)

    return sample


def differ(ours, theirs):
    """OpenDP takes no seed, so like samples must be told apart less than once in 10^9 runs."""
    return stats.ks_2samp(ours, theirs, method="asymp").pvalue < 1e-9


@pytest.mark.parametrize("scale", [3, 10**9])
def test_any_h_shares_are_opendps_laplace(opendp, scale):
    dice = laplace.Dice(random.Random(1).randbytes, 21 * scale)
    totals = [sum(laplace.share(dice, 7 * scale, 7, 3) for _ in range(3)) for _ in range(6000)]
    theirs = opendp("laplace", scale, 12000)
    assert not differ(totals, theirs)
    assert differ([total // 2 for total in totals], theirs)


@pytest.mark.parametrize("sigma", [8, cpython_gaussian.MOST_SIGMA])
def test_a_share_is_opendps_gaussian(opendp, sigma):
    dice = cpython_gaussian.ManyDice(random.Random(1).randbytes)
    ours, theirs = cpython_gaussian.gaussian(dice, sigma, 20000), opendp("gaussian", sigma, 20000)
    assert not differ(ours, theirs)
    assert differ(ours * 3 // 2, theirs)


def test_a_narrow_gaussian_has_each_numbers_chance():
    dice = cpython_gaussian.ManyDice(random.Random(2).randbytes)
    seen = Counter(cpython_gaussian.gaussian(dice, 2, 200_000).tolist())
    weights = np.exp(-(np.arange(-7, 8) ** 2) / 8)
    counts = np.array([seen[number] for number in range(-7, 8)])
    assert stats.chisquare(counts, weights / weights.sum() * counts.sum()).pvalue > 0.01


@pytest.mark.parametrize(
    ("sampler", "steady"), [(laplace.steady_share, True), (laplace.share, False)]
)
@pytest.mark.parametrize("scale", [2, 10**9])
def test_loud_noise_takes_no_more_rolls_than_none(sampler, steady, scale):
    dice, rolls = laplace.Dice(random.Random(3).randbytes, 5 * scale), set()
    for _ in range(500):
        before = dice.rolls
        sampler(dice, scale, 1, 5)
        rolls.add(dice.rolls - before)
    assert (len(rolls) == 1) == steady


def test_nor_does_a_vectors():
    def rolls(seed):
        dice = cpython_gaussian.ManyDice(random.Random(seed).randbytes)
        cpython_gaussian.gaussian(dice, 1000, 300)
        return dice.rolls

    assert len(set(map(rolls, range(40)))) == 1


def cut_back(vector, length, grain):
    return (grain * clipped(np.array(vector), norm_of(vector, np.int64), length, grain)).tolist()


@pytest.mark.parametrize(("kind", "bits"), [(np.int64, 20), (np.int64, 48), (object, 90)])
def test_a_norm_is_exact(kind, bits):
    chance, top = random.Random(bits), (1 << bits) - 1
    for vector in ([-top] * 40_000, [chance.randint(-top, top) for _ in range(40_000)]):
        assert norm_of(vector, kind) == math.isqrt(sum(value**2 for value in vector)) + 1


@pytest.mark.parametrize("grain", [1, 7])
def test_clipping_keeps_a_vectors_direction_and_never_passes_the_length(grain):
    assert cut_back([3000, -4000], 500, 1) == [299, -399]
    assert cut_back([3, -4], 500, 1) == [3, -4]
    chance = random.Random(4)
    for _ in range(200):
        vector = [chance.randint(-99, 99) for _ in range(chance.randint(1, 40))]
        assert sum(value**2 for value in cut_back(vector, 100, grain)) <= 100**2
