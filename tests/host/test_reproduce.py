"""Quick versions of the experiments."""

import csv

import numpy as np
import pytest

from hushmean_host.paper import book, leaks, rate, scoring
from hushmean_host.paper.section import Claim, Effort


@pytest.mark.slow
def test_each_experiment_holds_and_writes_its_files(hushmean, tmp_path, monkeypatch):
    usual = Effort.trials
    monkeypatch.setattr(Effort, "trials", lambda self, full: min(usual(self, full), 60))
    done = hushmean("reproduce", "--out", tmp_path, "--quick")
    assert done.status == 0, done.err
    claims = list(
        csv.DictReader((tmp_path / "data/claims.csv").read_text("utf-8-sig").splitlines())
    )
    slugs = {claim["section"] for claim in claims if claim["holds"] == "True"}
    assert len(slugs) == len(book.EXPERIMENTS)
    page = (tmp_path / "index.html").read_text()
    for slug in slugs:
        for name in (f"figures/{slug}.svg", f"figures/{slug}.pdf", f"data/{slug}.csv"):
            assert (tmp_path / name).stat().st_size > 100
            assert f'href="{name}"' in page


@pytest.mark.slow
def test_a_claim_that_fails_is_shown_and_fails_the_command(hushmean, tmp_path, monkeypatch):
    def refuted(effort):
        section = book.noise.differential_privacy(effort)
        section.claims = [Claim("the claim", "yes", "no", False)]
        return section

    monkeypatch.setattr(book, "EXPERIMENTS", [refuted])
    done = hushmean("reproduce", "--out", tmp_path)
    assert done.status == 1
    assert "not as expected" in (tmp_path / "index.html").read_text()


def test_theorem_2s_bound_by_hand():
    eta = 1 - 0.5 * 2 * 0.99**2
    assert abs(rate.bound(0.5, 4) - (1 - eta**3) ** (1 / 3)) < 1e-12


def test_twos_complement_shows_the_coupling_above_the_right_answer():
    plaintext = 54321 * (-900 % 2**64 + 100)
    assert leaks.low_word(plaintext) == -800 * 54321
    assert leaks.by_high_bits(leaks.Glimpse(900, plaintext, 1, 0)) == 100


def test_the_guessing_game_would_notice_a_faint_leak():
    chance = np.random.default_rng(1)
    votes, others = chance.integers(0, 2, (2, 3000))
    noise = chance.normal(size=3000)
    for feature, leaky in ((votes + noise, True), (noise, False)):
        blind = scoring.by_majority(votes + others, 2)
        assert scoring.score(votes, np.c_[votes + others, feature], blind).wins == leaky
