"""The whole-job benchmarks, at their smallest. They are judged on counts, never on time."""

import asyncio
import subprocess
import sys
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest

from hushmean.settings.schema import read_settings
from hushmean_host.bench import boards, simulated, vectors
from hushmean_host.bench.peers import compare
from hushmean_host.bench.peers.jobs import JOBS, Job
from hushmean_host.messages.errors import Failure


def test_a_job_accepts_only_the_truth_at_every_party():
    job = Job("test", "max", length=2, further_steps=1)
    steps = zip(job.readings(0), job.readings(1), strict=True)
    truth = [list(map(max, *step)) for step in steps]
    job.check(2, [truth, truth])

    off = [truth[0], [truth[1][0], truth[1][1] + 0.002]]
    not_a_number = [truth[0], [truth[1][0], float("nan")]]
    for answers in ([truth, off], [not_a_number], [truth[:1]], []):
        with pytest.raises(Failure, match="wrong result"):
            job.check(2, answers)


def test_the_meter_counts_what_sockets_accept_between_start_and_stop():
    program = """
import socket
from hushmean_host.bench.peers.processes import Meter
meter, (near, far) = Meter(), socket.socketpair()
near.send(bytes(1000))
meter.start()
near.send(bytes(1)), far.sendmsg([bytes(8), bytes(12)])
with socket.socket(type=socket.SOCK_DGRAM) as udp:
    udp.bind(("127.0.0.1", 0))
    udp.sendto(bytes(300), udp.getsockname())
meter.stop()
near.send(bytes(1000))
print(meter.stop()[1])
"""
    assert subprocess.check_output([sys.executable, "-c", program]).split() == [b"321"]


def test_a_missing_rival_is_named_and_the_rest_is_measured(hushmean, monkeypatch):
    absent = compare.System("no-such-rival", "with_nothing")
    systems = {"hushmean": replace(compare.SYSTEMS["hushmean"], turns=1), "Absent": absent}
    monkeypatch.setattr(compare, "SYSTEMS", systems)
    monkeypatch.setattr(compare, "JOBS", {"vector": JOBS["vector"]})
    done = hushmean("bench", "--peers", "--parties", 3, "--json")
    assert done.json["missing"] == ["no-such-rival"] and "no-such-rival" in done.err
    ((name, cost),) = done.json["jobs"]["vector"].items()
    assert name == "hushmean"
    assert cost["bytes"] > 2 * 2 * 1000 * 4  # two children, up and down, in 32 bits or more


def test_systems_take_turns_and_each_gets_the_median_of_its_own(monkeypatch):
    quick, slow = compare.System("hushmean", "", turns=2), compare.System("hushmean", "")
    order = []

    def measure(name, job, parties):
        order.append(name)
        return {"cpu_seconds": len(order)}

    monkeypatch.setattr(compare, "SYSTEMS", {"quick": quick, "slow": slow})
    monkeypatch.setattr(compare, "JOBS", {"mean": JOBS["mean"]})
    monkeypatch.setattr(compare, "measure", measure)
    costs = compare.compare(3, repeat=3)["jobs"]["mean"]
    assert order == ["quick", "slow", "quick"] * 3
    assert costs == {"quick": {"cpu_seconds": 4}, "slow": {"cpu_seconds": 5}}


def test_a_system_that_fails_is_named_with_the_cause(monkeypatch):
    monkeypatch.setitem(compare.SYSTEMS, "Broken", compare.System("hushmean", "with_nothing"))
    with pytest.raises(Failure, match=r"Broken failed at the maximum: .*No module named"):
        compare.measure("Broken", "max", 3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "job"),
    [(name, job) for name, system in compare.SYSTEMS.items() for job in system.jobs],
)
def test_each_system_gets_each_job_right(name, job):
    package = compare.SYSTEMS[name].package
    if not find_spec(package):
        pytest.skip(f"{package} is not installed")
    assert compare.measure(name, job, 4)["bytes"] > 4 * JOBS[job].length


def test_a_simulated_result_beyond_the_tolerance_is_refused():
    network, settings = (
        simulated.fully_linked(3, 2),
        read_settings({"method": "exact", "length": 2}),
    )
    simulated.check_result(network, settings, ["74.000", "75.001"])
    with pytest.raises(Failure):
        simulated.check_result(network, settings, ["74.000", "75.002"])


def test_later_calls_need_no_handshake_and_loss_slows_them():
    network = simulated.fully_linked(3)
    first, *later = simulated.call_times(network, 4, 1)
    assert len(later) == 3 and 0 < max(later) < first
    network.delivery = dict.fromkeys(map(frozenset, network.edges), 0.5)
    assert sum(simulated.call_times(network, 4, 1)[1:]) > 2 * sum(later)


def test_the_cost_of_a_vector_counts_its_bytes():
    short, long = (simulated.cost(simulated.fully_linked(3, n), n) for n in (2, 302))
    assert 3 * (long["bytes_per_edge"] - short["bytes_per_edge"]) > 2 * 2 * 300 * 4


@pytest.mark.slow
def test_a_vector_passes_the_relay_and_is_held_back_by_it():
    figures = asyncio.run(vectors.measure(5000, 0.1))
    assert figures["seconds"] > 8 * 0.1  # a handshake, a roll call and the sums
    assert figures["megabytes"] > 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("question", "most"), [("mean", 5), ("median", 5), ("max", 5), ("private", 5), ("variance", 6)]
)
def test_a_million_numbers_take_a_few_times_their_memory(question, most):
    figures = asyncio.run(vectors.measure(1_000_000, question=question))
    assert 2 <= figures["times_the_reading"] <= most  # the reading and the result are two


@pytest.mark.parametrize("noise", [0, 1])
def test_a_long_result_is_checked(noise):
    truth = np.random.default_rng(1).normal(size=1000)
    vectors._check(np.array([truth, truth]), truth, noise)
    for results in ([1.3 * truth, 1.3 * truth], [truth, -truth]):
        with pytest.raises(Failure, match="a wrong result"):
            vectors._check(np.array(results), truth, noise)


def test_a_good_link_gives_one_result_a_minute():
    assert simulated.results_past_a_weak_link("exact", 1, minutes=3) == 3


@pytest.mark.slow
@pytest.mark.parametrize("guess", [0, 400])
def test_the_smallest_heap_is_found_between_one_too_small_and_one_ample(
    tmp_path, monkeypatch, guess
):
    monkeypatch.setattr(boards, "_GRAIN", 320)
    monkeypatch.setattr(boards, "completes", with_80_more(boards.completes))
    assert boards.smallest_heap(*boards.hub_fleet(tmp_path, 2, {"length": 2}), guess) == 320


def with_80_more(completes):
    return lambda fleet, network, kilobytes: completes(fleet, network, 80 + kilobytes)


@pytest.mark.slow
def test_steps_are_timed_on_a_virtual_board(tmp_path):
    figures = boards.step_times(2, tmp_path, root=True)
    assert figures["children"] > 0
    assert figures["platform"] == "virtual" and 0 < figures["median_ms"] <= figures["longest_ms"]
