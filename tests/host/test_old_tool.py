"""The tool and the node of release e9a68ca refuse a fleet that reaches further than they can."""

import json
import shutil
import subprocess
import sys

from hushmean_host.fleet.load import load_fleet
from hushmean_host.fleet.node_files import config_of
from support import ROOT, edit

RELEASE = "e9a68ca"
TRY_EACH = """
import json, pathlib, sys
from hushmean.errors import InputError
from hushmean_host.fleet.load import load_fleet
from hushmean_node.storage import read_document

def verdict(read, path):
    try:
        return bool(read(path)) and "read"
    except InputError:
        return "refused"

print(json.dumps([
    [verdict(load_fleet, pathlib.Path(home)), verdict(read_document, home + "/node.json")]
    for home in sys.argv[1:]
]))
"""
CHANGES = {
    "nothing": [],
    "relayed": [('["n3", "n1"],\n]', ']\nrelayed = [["n1", "n2", "n3"]]')],
    "broker": [("[graph]", '[broker]\nurl = "mqtt://127.0.0.1"\n[graph]')],
    "publish": [("[nodes.n2]", '[nodes.n2]\npublish = {topic = "t", broker = "mqtt://127.0.0.1"}')],
    "radio": [('"udp"', '"radio"')] * 3,
}


def test_the_release_refuses_each_new_thing_and_reads_a_fleet_without_them(tmp_path, release):
    for name, changes in CHANGES.items():
        (tmp_path / name).mkdir()
        shutil.copy(ROOT / "tests/formats/1/fleet.toml", tmp_path / name)
        for change in changes:
            edit(tmp_path / name / "fleet.toml", *change)
        fleet = load_fleet(tmp_path / name)
        (tmp_path / name / "node.json").write_bytes(config_of(fleet, fleet.members["n2"]))
    output = subprocess.check_output(
        [sys.executable, "-c", TRY_EACH, *CHANGES], cwd=tmp_path, env=release(RELEASE)
    )
    assert json.loads(output) == [["read", "read"]] + [["refused", "refused"]] * 4
