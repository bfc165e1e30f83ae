"""These run on any fleet: `make hil`, `make hil FLEET=dir` or `make hil UF2=file`."""

from fractions import Fraction


def assert_right(rig, results):
    settings = rig.fleet.settings
    tolerance = Fraction(settings.tolerance, 10**settings.decimals)
    assert all(abs(Fraction(result) - rig.expected()) <= tolerance for result in results.values())
    assert not rig.report()["partial"]


def test_the_fleet_agrees_within_budget_and_every_interaction_is_logged(rig):
    rig.start()
    results = rig.results()
    report = rig.report()
    assert report["interactions"] >= len(rig.fleet.edges) * report["rounds"] // 2
    assert (report["missed_records"], report["missing_interactions"]) == (0, 0)
    assert rig.over_budget() == []
    assert_right(rig, results)


def test_a_node_stopped_mid_round_rejoins(rig):
    victim, *others = rig.nodes.values()
    rig.start()
    victim.expect("interaction", round=0)
    victim.reset()
    victim.expect("result")
    neighbour = rig.nodes[next(iter(rig.fleet.graph[victim.name]))]
    assert len([r for r in neighbour.records("session-up") if r["peer"] == victim.name]) == 2
    attempt = victim.records("result")[-1]["attempt"]
    for node in others:
        node.expect("result", attempt=attempt)
    assert_right(rig, rig.results())
