"""`reproduce` on a product that is broken on purpose: the claim in question must then fail."""

from types import SimpleNamespace

import numpy as np
import pytest

from hushmean.consensus.exchange import Round
from hushmean.consensus.rules import Extreme, HardenedMean, Mean, Rule
from hushmean.exact.masks import Masks
from hushmean.link.session import TAG_BYTES
from hushmean.paillier import PrivateKey, PublicKey
from hushmean.settings import MASK_BITS
from hushmean_host.paper import (
    brackets,
    exact,
    guessing,
    injection,
    leaks,
    noise,
    rate,
    ring,
    theorems,
)
from hushmean_host.paper.scoring import by_majority, score
from hushmean_host.paper.section import Effort
from hushmean_host.paper.variants import NarrowStart


def no_encryption(patch):
    def plain(self, *arguments):
        begin(self, *arguments)
        self._encrypted, self._key = False, None

    begin = Round.__init__
    patch(Round, "__init__", plain)


def no_randomisers(patch):
    patch(PrivateKey, "_randomiser", lambda self, random: 1)
    no_randomiser_in_replies(patch)


def no_randomiser_in_replies(patch):
    patch(PublicKey, "_randomiser", lambda self, random: 1)


def one_randomiser_for_all_queries(patch):
    patch(PrivateKey, "_randomiser", lambda self, random: self.base)


def twos_complement(patch):
    def noted(self, *arguments):
        begin(self, *arguments)
        run.wraps = isinstance(self._rule, NarrowStart)

    def wrapped(self, value, random):
        return encrypt(self, value % 2**64 if run.wraps else value, random)

    begin, encrypt, run = Round.__init__, PublicKey.encrypt, SimpleNamespace(wraps=False)
    patch(Round, "__init__", noted)
    patch(PublicKey, "encrypt", wrapped)


def no_dither(patch):
    patch(Rule, "dither", lambda self, random: 0)


def no_masks(patch):
    patch(HardenedMean, "mask", lambda self, edge, weight, stage: 0)


def a_biased_update(patch):
    update = Mean.update
    patch(Mean, "update", lambda self, state, value, *rest: update(self, state, value * 2, *rest))


def couplings_out_of_range(patch):
    patch(Extreme, "coupling", lambda self, round_, random: self.lowest // 2)


def constant_couplings(patch):
    patch(Extreme, "coupling", lambda self, round_, random: (self.lowest + self.highest) // 2)


def no_signature_check(patch):
    patch("hushmean.neighbours.peer.verify", lambda *arguments: True)


def no_seal(patch):
    cipher = SimpleNamespace(
        seal=lambda nonce, plaintext, header: plaintext + bytes(TAG_BYTES),
        open=lambda nonce, sealed, header: sealed[:-TAG_BYTES],
    )
    patch("hushmean.link.session.Ccm", lambda key, tag_bytes: cipher)


def no_exact_masks(patch):
    patch(Masks, "_mask", lambda self, epoch, sweep, piece, size: 0)


def one_mask_for_all_epochs(patch):
    draw = Masks._mask
    patch(Masks, "_mask", lambda self, epoch, *rest: draw(self, 0, *rest))


def short_masks(patch):
    draw = Masks._mask
    patch(Masks, "_mask", lambda self, *arguments: draw(self, *arguments) & 255)


def slow(*case):
    return pytest.param(*case, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("breakage", "experiment", "claims"),
    [
        (no_encryption, noise.wiretap, ["this method"]),
        (no_randomisers, noise.wiretap, ["this method"]),
        (no_randomisers, ring.ciphertexts, ["ciphertexts after", "queries'", "a search"]),
        (no_randomiser_in_replies, ring.ciphertexts, ["a search"]),
        (one_randomiser_for_all_queries, ring.ciphertexts, ["queries'"]),
        (twos_complement, leaks.leaks, ["leak 1"]),
        (no_dither, leaks.leaks, ["leak 2"]),
        (no_masks, leaks.leaks, ["leak 3"]),
        (no_masks, theorems.lone_neighbour, ["the same, mended", "the star, mended"]),
        (a_biased_update, theorems.lone_neighbour, ["paper profile", "hardened", "a star"]),
        slow(
            a_biased_update, ring.four_modes, ["average: result", "average: steps", "weighted: res"]
        ),
        slow(a_biased_update, rate.rate, ["any distribution"]),
        (no_seal, theorems.lone_neighbour, ["relayed flows"]),
        slow(no_seal, injection.injection, ["hardened"]),
        slow(no_signature_check, injection.injection, ["signed"]),
        slow(a_biased_update, injection.injection, ["unauthenticated"]),
        (couplings_out_of_range, brackets.brackets, ["max, hardened", "min, hardened"]),
        (constant_couplings, brackets.steady_brackets, ["max, hardened", "max, paper"]),
    ],
)
def test_a_broken_product_fails_its_claim(monkeypatch, breakage, experiment, claims):
    breakage(monkeypatch.setattr)
    monkeypatch.setattr(Effort, "trials", lambda self, full: 30 if full >= 300 else 3)
    failed = [c.what for c in experiment(Effort(1, True)).claims if c.holds is False]
    assert [what for what in claims if not any(f.startswith(what) for f in failed)] == []


@pytest.mark.parametrize(
    ("breakage", "mode"),
    [(one_mask_for_all_epochs, "sum"), (short_masks, "sum"), (no_exact_masks, "max")],
)
def test_the_root_wins_against_broken_masks(monkeypatch, breakage, mode):
    breakage(monkeypatch.setattr)
    monkeypatch.setattr(Effort, "trials", lambda self, full: 0)
    trials = exact._trials(mode, Effort(1, True), root=0)
    assert exact._play(mode, trials, ("root",), ("root",)).wins


def test_a_neighbour_wins_against_consensus_without_masks(monkeypatch):
    no_masks(monkeypatch.setattr)
    table = np.array([guessing._play("first-round", MASK_BITS, seed)[1] for seed in range(50)])
    assert score(table[:, 0], table[:, 1:], by_majority(table[:, 1], 2)).wins
