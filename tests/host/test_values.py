"""value.txt as editors save it: `check` and the node must read it alike."""

import pytest

from hushmean_host.fleet.values import read_value
from hushmean_node.readings.cpython_encodings import saved_reading
from support import ring_fleet

ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be")


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_vector_in_any_encoding(tmp_path, encoding):
    fleet = ring_fleet(tmp_path / "fleet", ("1 2 3",) * 3, method="exact", length=3)
    member = fleet.members["n1"]
    member.value_path.write_bytes(" \u22121.5\u00a02\r\n3\r\n".encode(encoding))
    assert read_value(fleet, member) == saved_reading(member.value_path.read_bytes()) == "-1.5 2 3"


@pytest.mark.parametrize(
    ("values", "text", "message"),
    [
        (("1", "2", "3"), "1 234", "is not a decimal number"),
        (("1 2",) * 3, "7,8", "with spaces between numbers"),
        (("1 2",) * 3, "7 8 9", "has length 3"),
    ],
)
def test_check_refuses_what_the_node_would(hushmean, tmp_path, values, text, message):
    fleet = ring_fleet(tmp_path / "fleet", values, method="exact", length=len(values[0].split()))
    fleet.members["n1"].value_path.write_text(text)
    assert hushmean("check", fleet.directory).refused("value.txt", message)


def test_local_nodes_run_on_edited_values(hushmean, tmp_path):
    fleet = ring_fleet(tmp_path / "fleet", method="exact")
    saved = ("8\r\n".encode("utf-8-sig"), "7\r\n".encode("utf-16"), "\u22123\n".encode())
    for member, data in zip(fleet.members.values(), saved, strict=True):
        member.value_path.write_bytes(data)
    done = hushmean("run", fleet.directory, "--json", "--timeout", 60)
    assert set(done.json["results"].values()) == {"4.000"}
