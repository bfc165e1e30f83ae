"""What is assumed about a file of nodes is said."""

import networkx as nx
import pytest

from hushmean_host.inputs.sheets import read_sheets
from saved import EDGE_ROWS, EDGES, NODE_ROWS, NODES, assert_whole, repacked, workbook, written

BOOK = workbook(nodes=NODE_ROWS, old=[("x",)])


def with_column(name, cell):
    header, *rows = NODES.splitlines()
    return "\n".join([f"{header},{name}", *(f"{row},{cell}" for row in rows)])


def changed(part, old, new):
    return repacked(BOOK, f"xl/{part}.xml", lambda xml: xml.replace(old, new))


GUESSES = {
    "in_service is not read": with_column("in_service", "false"),
    "its neighbours are not used": with_column("neighbours", "1"),
    "line 2: is read as a further row of the header": NODES.replace("\n", "\n,[m3]\n", 1),
    "the names are in the first column": NODES.replace("node", ""),
    "line 2: value is read as a whole": "node,value,x\n1,71,5\n2,72.5\n3,73\n4,0.074\n",
    "sheet 'buses': is not read": workbook(nodes=NODE_ROWS, buses=NODE_ROWS),
    "skipped the hidden sheet 'old'": changed(
        "workbook", b'sheetId="3" state="visible"', b'sheetId="3" state="hidden"'
    ),
    "has hidden rows": changed("worksheets/sheet2", b'<row r="3"', b'<row r="3" hidden="1"'),
}


@pytest.mark.parametrize("note", GUESSES)
def test_a_guess_is_noted(read, note):
    assert_whole(read(GUESSES[note], EDGES), note)


@pytest.mark.parametrize(
    ("nodes", "value", "note"),
    [
        ("node\tvalue\nx\t1.234\ny\t2\n", "1.234", "is read with a decimal point"),
        ("node;value\nx;1.234\ny;2,5\n", "1234", "is read as thousands"),
    ],
)
def test_a_doubtful_mark_is_noted_unless_given(read, nodes, value, note):
    sheets = read(nodes, "a,b\nx,y\n")
    assert sheets.network.values["x"] == value
    assert f"line 2: value {note}" in sheets.notes[0]
    assert not read(nodes, "a,b\nx,y\n", decimal="comma").notes


def test_names_that_no_edge_confirms_are_noted(read):
    nodes = "site,meter,value\nx,p,1\ny,q,2\nz,r,3\n"
    assert "the names are in meter" in read(nodes, neighbours=2).notes[0]


def test_a_first_row_with_its_value_first_is_no_header(read):
    sheets = read("1,x\n2,y\n3,z\n", column="1", node_column="2", neighbours=2)
    assert sheets.network.values == {"x": "1", "y": "2", "z": "3"}


def test_values_that_are_left_out_are_noted(save):
    nodes, edges = save("n", NODES.replace("value", "Wert")), save("e", EDGES)
    assert "no column is read as values" in read_sheets(nodes, edges, values_optional=True).notes[0]
    assert not read_sheets(save("n", "node\n1\n2\n3\n4\n"), edges, values_optional=True).notes


def test_every_sheet_of_edges_that_is_left_out_is_noted(read):
    book = workbook(nodes=NODE_ROWS, edges=EDGE_ROWS, x=EDGE_ROWS, y=EDGE_ROWS)
    assert_whole(read(book), "sheet 'x': is not read", "sheet 'y': is not read")


def test_a_graph_that_changes_in_time_is_noted(read):
    assert_whole(read(written(nx.write_gexf).replace(b"static", b"dynamic")), "changes in time")
