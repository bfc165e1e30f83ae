"""Seeded properties over random graphs, signs and magnitudes."""

import itertools
import random
from fractions import Fraction

import pytest

from hushmean.settings.schema import CONSENSUS_MODES
from hushmean_host.graph.network import Network, ring
from hushmean_host.sim.lockstep import Lockstep
from hushmean_host.sim.schedule import random_network

CASES = [(seed, "hardened") for seed in range(120)] + [(seed, "paper") for seed in range(24)]


@pytest.mark.parametrize(("seed", "profile"), CASES)
def test_the_sum_is_conserved_and_no_stop_is_outside_the_tolerance(seed, profile):
    chance, mode = random.Random(seed), CONSENSUS_MODES[seed % 4]
    network = random_network(chance, 14 if profile == "hardened" else 5)
    tolerance = chance.choice(("0.001", "0.5", "0.000002", "10"))
    encrypt = "every-round" if seed % 5 == 0 else "first-round"
    settings = network.settings(
        mode=mode, profile=profile, tolerance=tolerance, encrypt=encrypt, key_bits=384
    )
    run = Lockstep(network, settings, seed)
    while run.result is None:
        assert run.rounds < 20_000
        run.step()
        if run.settings.averaging:
            assert all(end.ledger == -run.ends[b, a].ledger for (a, b), end in run.ends.items())
            # A state is its node's mass over its weight, rounded to the last guard bit.
            for attempt in run.attempts.values():
                mass = attempt.weight * attempt.value + sum(end.ledger for end in attempt.edges)
                assert 2 * abs(attempt.weight * attempt.round.state - mass) <= attempt.weight
        if mode == "average":
            assert sum(a.round.state - a.value for a in run.attempts.values()) == 0
    error = abs(Fraction(run.result) - network.answer(mode))
    assert error <= (Fraction(tolerance) if run.settings.averaging else 0)


@pytest.mark.slow
def test_a_long_gentle_slope_is_not_mistaken_for_agreement():
    """Every edge of this line starts far within the tolerance, though its ends are not."""
    names = [f"n{number}" for number in range(12)]
    network = Network(
        {n: f"{at * 4}e-4" for at, n in enumerate(names)}, list(itertools.pairwise(names))
    )
    settings = network.settings(profile="paper", encrypt="first-round", key_bits=256)
    assert Lockstep(network, settings, 1).finish() == "0.002"


def test_masks_hide_equal_values():
    network = ring([1] * 5)
    states = Lockstep(network, network.settings(key_bits=256, range=["0", "1"]), 1).states()
    assert sum(states.values()) == 5
    assert min(abs(state) for state in states.values()) > 1 << 16


def test_momentum_that_would_diverge_gives_way_to_plain_steps():
    network = ring(range(4))
    settings = network.settings(key_bits=256, encrypt="first-round", coupling=["0.1", "0.99"])
    settings.update(momentum="0.97", gain="6.5", momentum_rounds=400)
    run, largest = Lockstep(network, settings, 1), 0
    start = max(map(abs, run.states().values()))
    while run.result is None:
        run.step()
        largest = max(largest, *map(abs, run.states().values()))
    assert largest > 1000 * start
    assert run.result == "1.500"
