"""The rig as a user's own test suite sees it."""

from xml.etree import ElementTree

from support import ring_fleet

SUITE = """
def test_good(rig):
    rig.start()
    assert set(rig.results().values()) == {"3.000"}
    assert rig.expected() == 3

def test_budget(rig):
    rig.start()
    rig.results()
    assert rig.over_budget() == []

def test_timeout(rig):
    rig.start()
    rig.nodes["n1"].expect("result")
    rig.nodes["n1"].expect("no-such-event", timeout=0.2)
"""


def test_properties_budgets_and_the_logs_of_failures(pytester, tmp_path):
    fleet = ring_fleet(tmp_path / "f")
    with (fleet.directory / "fleet.toml").open("a") as file:
        file.write("\n[budgets.local]\npacket_bytes = 100\n")
    pytester.makepyfile(SUITE)
    result = pytester.runpytest_subprocess(
        f"--hushmean-fleet={fleet.directory}", "--junitxml=j.xml"
    )
    result.assert_outcomes(passed=1, failed=2)
    result.stdout.fnmatch_lines([
        "*n1: packet_bytes is *, and the budget 100*",
        "*timed out waiting for no-such-event*last heard*",
        "*logs: hil-logs/test_timeout/*",
    ])  # fmt: skip
    kept = sorted(path.parts[-3] for path in pytester.path.glob("hil-logs/*/*/records.jsonl"))
    assert kept == ["test_budget", "test_timeout"]
    good = ElementTree.parse(pytester.path / "j.xml").find(".//testcase[@name='test_good']")
    properties = {entry.get("name"): entry.get("value") for entry in good.iter("property")}
    assert properties["n2.platform"] == "native"
    assert float(properties["n2.latency_ms"]) > 0
    assert int(properties["n2.packet_bytes"]) > 128
