"""The median and other quantiles, by nearest rank."""

import random

import numpy as np
import pytest

from hushmean.exact.quantiles import Quantile
from hushmean.settings import SettingError
from hushmean.settings.schema import read_settings
from programs import Programs
from support import complete

EXACT = {"method": "exact", "dialect": 3, "range": ["-10", "10"], "tolerance": "0.1"}


def asked(readings, **settings):
    named = {f"n{number}": reading for number, reading in enumerate(readings, 1)}
    (text,) = Programs(complete(*range(len(named))), **EXACT | settings).ask(named, 0)
    return text


@pytest.mark.parametrize("quantile", ["0", "0.2", "0.5", "0.51", "0.8", "1"])
@pytest.mark.parametrize("count", [4, 5])
def test_each_number_of_a_vector_is_numpys(count, quantile):
    chance = random.Random(count)
    rows = [
        [chance.choice((-10, 10, 0, chance.randint(-999, 999) / 100)) for _ in range(12)]
        for _ in range(count)
    ]
    text = asked(
        [" ".join(map(str, row)) for row in rows], mode="quantile", quantile=quantile, length=12
    )
    truth = np.quantile(rows, float(quantile), axis=0, method="inverted_cdf")
    assert list(map(float, text.split())) == list(truth)


@pytest.mark.parametrize("dialect", [2, 3])
@pytest.mark.parametrize(("broken", "median"), [(3, "3.0"), (10, "4.0"), (-10, "2.0")])
def test_a_broken_sensor_moves_the_median_by_one_place_at_most(broken, median, dialect):
    assert asked([1, 2, broken, 4, 5], mode="median", dialect=dialect, revise=False) == median


def test_the_rank_is_among_those_who_have_a_reading():
    assert asked([1, None, 2.0001, None, 7], mode="median") == "2.0001 (partial)"


def test_the_root_sees_counts_and_the_rest_only_bits(monkeypatch):
    seen, announce = [], Quantile.announce

    def watched(self, total):
        seen.append((int.from_bytes(total), announce(self, total)))
        return seen[-1][1]

    monkeypatch.setattr(Quantile, "announce", watched)
    assert asked([-9, -4, 1, 2, 9], mode="median") == "1.0"
    assert [count for count, _ in seen[:2]] == [4, 2]
    assert {bit for _, bit in seen} == {b"\0", b"\1"}


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ({"mode": "quantile"}, "needs one from 0 to 1"),
        ({"mode": "median", "quantile": "0.5"}, "goes with the quantile mode"),
        ({"mode": "quantile", "quantile": "1.01"}, "at most 1"),
        ({"mode": "quantile", "quantile": "-0.1"}, "at least 0"),
        ({"mode": "median", "method": "consensus"}, "needs the exact method"),
        ({"mode": "median", "groups": 3}, "groups would hide nothing"),
    ],
)
def test_a_quantile_that_makes_no_sense_is_refused(given, complaint):
    with pytest.raises(SettingError, match=complaint):
        read_settings(EXACT | given)
