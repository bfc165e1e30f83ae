"""A program's slips, on real sockets and through the public interface alone."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from hushmean_host.fleet.create import create_fleet
from hushmean_node import NoResult, connect
from support import complete

TIMEOUT = 60


@pytest.fixture
def four(tmp_path):
    network = complete(1, 2, 3, 4)
    settings = network.settings(method="exact", dialect=3, retry="0.02", leave_timeout=3)
    members = create_fleet(tmp_path / "f", network, settings).members.values()
    directories = [member.directory for member in members]
    connections = [connect(directory) for directory in directories]
    yield connections, directories
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda fleet: fleet.close(), connections))


def ask(connections, step):
    def call(number, fleet):
        return str(fleet.agree(number + 1, step, TIMEOUT))

    with ThreadPoolExecutor(4) as pool:
        return set(pool.map(call, range(4), connections))


def test_a_clock_that_is_an_hour_fast_ends_no_later_step(four):
    connections, _ = four
    assert ask(connections, 0) == {"2.500"}
    with ThreadPoolExecutor(1) as pool:
        others = pool.submit(ask, connections[:3], 1)
        while True:  # on a slow machine, a short call may end before anyone has heard of it
            with pytest.raises(NoResult) as refusal:
                connections[3].agree(4, 3601, 0.3)
            if others.done():
                break
    assert refusal.value.step == 3601 + refusal.value.spent
    assert others.result() == {"2.000 (partial)"}
    for step in range(2, 10):  # nobody waits for its new handshakes, which take a step or two
        if (results := ask(connections, step)) != {"2.000 (partial)"}:
            break
    assert results == {"2.500"}


def test_a_restarted_program_is_told_the_step_and_holds_nobody_up(four):
    connections, directories = four
    assert ask(connections, 49) == {"2.500"}
    connections[3].close()
    connections[3] = restarted = connect(directories[3])
    with pytest.raises(NoResult) as refusal:
        restarted.agree(4, 0, TIMEOUT)
    assert (refusal.value.step, refusal.value.spent, restarted.step) == (50, False, 50)
    assert ask(connections[:3], 50) == {"2.000 (partial)"}
    assert restarted.step in (50, 51)


def test_a_program_may_abstain_and_an_aligned_result_has_its_time(tmp_path):
    network = complete(1, 2, 3, 4)
    chosen = {"method": "exact", "dialect": 3, "period": 900, "aligned": True, "deadline": 30}
    members = create_fleet(tmp_path / "f", network, network.settings(**chosen)).members

    def program(name):
        with connect(members[name].directory) as fleet:
            if name == "n4":
                return fleet.abstain(2_000_000, TIMEOUT)
            return fleet.agree(name[1], 2_000_000, TIMEOUT)

    with ThreadPoolExecutor(4) as pool:
        results = {(str(r), r.count, r.time) for r in pool.map(program, members)}
    assert results == {("2.000 (partial)", 3, 1_800_000_000)}
