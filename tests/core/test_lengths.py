"""What a wiretap sees must not depend on the values."""

import pytest

from hushmean.consensus.survey import Survey
from hushmean.link import wire
from hushmean_host.graph.network import ring
from hushmean_host.sim.run import converge
from support import Watched

VOTES = ((0, 0, 1, 0), (1, 1, 0, 1), (0, 0, 0, 0))


def lengths(votes, **settings):
    """Each link's datagrams, whose number may vary; and the bytes logged for the first rounds."""
    world = Watched(ring(votes, (3, 3, 4, 4)), key_bits=256, range=["0", "1"], **settings)
    assert converge(world).converged
    # The counter before the sealed part grows by a byte after 127 datagrams.
    seen = {(a, b, len(data) - (data[7] > 127 and data[0] == 0x10)) for a, b, data in world.sent}
    logged = [(e["node"], e["sent"]) for e in world.logged("interaction") if e["round"] < 4]
    return seen, sorted(logged)


@pytest.mark.parametrize("mode", ["average", "weighted", "max", "min"])
@pytest.mark.parametrize("encrypt", ["every-round", "first-round"])
@pytest.mark.parametrize("profile", ["hardened", "paper"])
def test_consensus_sends_the_same_lengths_whatever_the_votes(mode, encrypt, profile):
    settings = {"mode": mode, "encrypt": encrypt, "profile": profile, "tolerance": "0.1"}
    if profile == "paper":
        settings["coupling"] = ["0.7", "0.9"]  # or it takes hundreds of rounds
    first, *others = (lengths(votes, **settings) for votes in VOTES)
    assert others == [first, first]


def test_lengths_that_fit_each_number_would_show_the_votes(monkeypatch):
    padded = wire.integer
    monkeypatch.setattr(wire, "integer", lambda value, size: padded(value, wire.width(value)))
    assert lengths(VOTES[0], mode="max") != lengths(VOTES[1], mode="max")


def test_a_survey_does_not_show_how_long_a_node_has_been_quiet():
    assert len({len(Survey(b"node", 1, 2, quiet, True).encode(99)) for quiet in range(100)}) == 1


@pytest.mark.parametrize("mode", ["sum", "weighted", "variance", "histogram", "max", "min"])
def test_exact_sends_the_same_traffic_whatever_the_votes(mode):
    def traffic(votes):
        world = Watched(ring(votes, (1, 2, 3, 4)), method="exact", mode=mode, range=["0", "1"])
        run = converge(world)
        return run.finished_at, [(a, b, len(data)) for a, b, data in world.sent]

    first, *others = map(traffic, VOTES)
    assert others == [first, first]
    assert max(length for *_, length in first[1]) <= 250
