"""Networks as other programs save them, and files that are built to exhaust a reader."""

import itertools
import json
import subprocess
import sys
from fractions import Fraction

import networkx as nx
import pytest

from hushmean_host.inputs.sheets import read_sheets
from saved import (
    EDGE_ROWS,
    EDGES,
    NODE_ROWS,
    NODES,
    VALUES,
    assert_whole,
    refusal,
    repacked,
    workbook,
    written,
)
from support import dataset

FAST = ("--key-bits", 512, "--encrypt", "first-round", "--seed", 1)
YED = """<?xml version="1.0" encoding="ISO-8859-1"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="http://www.yworks.com/xml/graphml">
<key id="v" for="node" attr.name="Value"><default>73</default></key><!-- \xb0C -->
<key id="g" for="node" yfiles.type="nodegraphics"/><graph>{}{}</graph></graphml>""".format(
    "".join(
        f'<node id="n{n - 1}">{data}<data key="g"><y:ShapeNode><y:NodeLabel>{n}</y:NodeLabel>'
        "</y:ShapeNode></data></node>"
        for n, data in enumerate(
            [f'<data key="v">{v}</data>' if v else "" for v in (71, 72.5, None, 0.074)], 1
        )
    ),
    "".join(f'<edge source="n{a}" target="n{b}"/>' for a, b in ("01", "12", "02", "23")),
).encode("latin-1")

GML = """Creator "Zoë" graph
[ # a remark
  node [ id 3 label "1" Value 71 graphics [ x 1 ] ] node [ id 2 label "2" value 725E-1 ]
  node [ id 1 label "3" value "73" note "two
  lines" ] node [ id 0 label "4" value 74e-3 ]
  edge [ source 3 target 2 key 0 ] edge [ source 3 target 2 key 0 ] edge [ source 2 target 1 ]
  edge [ source 3 target 1 ] edge [ source 1 target 0 ]
]"""


@pytest.mark.parametrize(
    "network",
    [
        written(nx.write_gml),
        written(nx.write_graphml),
        written(nx.write_graphml).decode().encode("utf-16"),
        written(nx.write_gexf),
        written(nx.node_link_data),
        json.dumps(nx.adjacency_data(nx.node_link_graph(json.loads(written(nx.node_link_data))))),
        workbook(Notes=[("read", "me")], Meters=NODE_ROWS, Cables=EDGE_ROWS),
        YED,
        GML,
        NODES + "\n" + EDGES,
        'node,value,neighbours\n1,71,2 3\n2,72.5,"1, 3"\n3,73,4\n4,0.074,\n',
    ],
    ids=itertools.count(),
)
def test_one_file_holds_a_whole_network(read, network):
    assert_whole(read(network))


def test_ids_and_labels_that_both_fit_are_asked_about(read):
    nodes = "node,value\n0,1\n1,2\n2,3\n"
    gml = "graph [ {} edge [ source 0 target 1 ] edge [ source 1 target 2 ] ]".format(
        " ".join(f'node [ id {n} label "{(n + 1) % 3}" ]' for n in range(3))
    )
    assert "--edge-columns source_label target_label" in refusal(read, nodes, gml)
    sheets = read(nodes, gml, edge_columns=("source_label", "target_label"))
    assert sheets.network.edges == [("1", "2"), ("2", "0")]
    assert list(read(gml, column="label").network.values) == ["0", "1", "2"]  # names are public


def test_a_networks_own_edges_give_way_to_those_named(save):
    network, more = save("x.gml", GML), save("more.csv", "a,b\n1,4\n")
    assert len(read_sheets(network, [network, more]).network.edges) == 5
    assert_whole(read_sheets(network, save("e.csv", EDGES)), "its own edges are not used")


def test_numbers_stay_exact_and_need_no_decimal_mark(read):
    digits = "0.12345678901234567890123"
    assert read(GML.replace("74e-3", digits)).network.values["4"] == digits
    book = workbook(nodes=[("node", "value"), (1, 1.234), (2, "2,5")], edges=EDGE_ROWS[:2])
    assert read(book, decimal="comma").network.values == {"1": "1.234", "2": "2.5"}
    assert "--decimal" in refusal(read, workbook(nodes=[("node", "value"), (1, "1.234")]))


CASE = """function mpc = tail
%{
mpc.bus = [9 9 9];
%}
mpc.baseMVA = 100;
mpc.bus = [ % bus_i type Pd Qd
\t1\t3\t71\t0;
\t2\t1\t72.5\t0; 3, 1, 73, 0
%\t8\t1\t9\t0;
\t4\t1\t7.4e-2 ...
\t135/sqrt(3);
\t5\t4\t9\t0;
];
mpc.gen = [1 0 0];
mpc.branch = [
1 2 0 0 0 0 0 0 0 0 1;
2 3 0 0 0 0 0 0 0 0 1;
1 4 0 0 0 0 0 0 0 0 0;
1 3 0 0 0 0 0 0 0 0 1;
4 5 0 0 0 0 0 0 0 0 1;
];
mpc.dcline = [3 4 1];
"""
CASE_NOTES = ("line 12: skipped a node", "the values are Pd", "line 18: skipped an edge")


def test_a_matpower_case(read):
    assert_whole(read(CASE), *CASE_NOTES)
    scaled = CASE + "mpc.bus(:, PD) = mpc.bus(:, PD) / 1e3;\n"
    assert_whole(read(scaled), "line 23: code changes bus, and is not run", *CASE_NOTES)
    for code in ("mpc.bus = halved(mpc.bus);", "if x, mpc.bus(1, 3) = 0; end"):
        assert_whole(read(CASE + code), "line 23: code changes bus", *CASE_NOTES)


@pytest.mark.parametrize(("name", "delimiter"), [("x.adjlist", " "), ("x.txt", ",")])
def test_a_multiline_adjacency_list(save, name, delimiter):
    edges = save(name, written(nx.write_multiline_adjlist, delimiter=delimiter))
    sheets = read_sheets(save("nodes.csv", NODES), edges, delivery="rate")
    assert_whole(sheets)
    assert set(sheets.network.delivery.values()) == {0.5}


# The buses' names are their indices in another order, and the other tables cite indices.
PANDAPOWER = {
    "bus": [
        ("name", "vn_kv", "in_service"),
        *((name, float(VALUES[str(name)]), True) for name in (4, 1, 2, 3)),
        (0, 9, False),
    ],
    "line": [("from_bus", "to_bus", "length_km"), (1, 0, 1), (4, 0, 1)],
    "trafo": [("hv_bus", "lv_bus", "in_service"), (2, 0, False)],
    "trafo3w": [("hv_bus", "mv_bus", "lv_bus"), (1, 2, 3)],
    "impedance": [("from_bus", "to_bus")],
    "switch": [("bus", "element", "et", "closed"), (3, 0, "b", True), (1, 0, "l", False)],
    "load": [("name", "bus", "p_mw"), ("x", 1, 5)],
}


def pandapower_json():
    def frame(rows):
        split = {"columns": rows[0], "index": list(range(len(rows) - 1)), "data": rows[1:]}
        return {"_class": "DataFrame", "_object": json.dumps(split), "orient": "split"}

    tables = {name: frame(rows) for name, rows in PANDAPOWER.items()}
    return json.dumps({"_class": "pandapowerNet", "_object": tables})


def pandapower_xlsx():
    def indexed(rows):
        return [(index if index >= 0 else None, *row) for index, row in enumerate(rows, -1)]

    return workbook(**{name: indexed(rows) for name, rows in PANDAPOWER.items()})


@pytest.mark.parametrize("export", [pandapower_json, pandapower_xlsx])
def test_a_pandapower_network_with_its_switches(read, export):
    sheets = read(export(), column="vn_kv", node_column="name")
    assert_whole(sheets, "skipped a node", "skipped an edge", "skipped an edge")


def test_a_pypsa_folder(save, tmp_path):
    save("buses.csv", NODES.replace("node", "name"))
    save("lines.csv", "name,bus0,bus1,b\n1,1,2,0\n2,2,3,0\n")
    save("transformers.csv", "name,bus0,bus1\n1,1,3\n")
    save("links.csv", "name,bus0,bus1\n1,3,4\n")
    save("loads.csv", "name,bus\n1,1\n")
    assert_whole(read_sheets(tmp_path))


SHEET = "xl/worksheets/sheet2.xml"
ENTITIES = '<!DOCTYPE g [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]>'


def in_sheet(old, new):
    return repacked(workbook(nodes=NODE_ROWS), SHEET, lambda xml: xml.replace(old, new, 1))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: "graph [" + "a [" * 5000, "nests deeper than the limit of 32"),
        (lambda: "<graphml>" + "<a>" * 5000, "nests deeper than the limit of 32"),
        (lambda: "[" * 5000, "nests deeper than the limit of 32"),
        (lambda: ENTITIES + "<graphml>&b;</graphml>", "declares XML entities"),
        (
            lambda: "<graphml>" + "<key/>" * 3000 + f"<graph>{'<node/>' * 3000}</graph></graphml>",
            "cells",
        ),
        (lambda: "1\n" * 100_001, "limit of 100,000 rows"),
        (lambda: in_sheet(b"<sheetData>", b" " * (33 << 20)), "unpacks to more than"),
        (lambda: in_sheet(b"<worksheet", ENTITIES.encode() + b"<worksheet"), "declares XML"),
        (lambda: in_sheet(b"<sheetData>", b"<a>" * 5000), "nests deeper"),
        (lambda: in_sheet(b"<v>71</v>", b"<v>71x</v>"), "is a damaged workbook"),
        (lambda: in_sheet(b'<row r="5"', b'<row r="999999999"'), "5,000,000 cells"),
        (lambda: workbook(x=NODE_ROWS, y=NODE_ROWS), "which sheet holds the nodes"),
        (lambda: GML.replace("725E-1", "72 5"), "line 3: is not valid GML"),
        (lambda: GML.replace("725E-1", "72kW"), "line 3: value is not a decimal number"),
        (lambda: GML.replace("id 2", "id 3"), "node id '3' is duplicated"),
        (lambda: GML[:-1], "it ends too early"),
        (lambda: YED[:-9], "line 4: is not valid XML"),
        (lambda: YED.replace(b'id="n1"', b'id="n0"'), "line 4: id n0 is listed twice"),
        (lambda: YED.replace(b"<edge", b"<hyperedge", 1), "has hyperedges"),
        (lambda: '<?xml version="1.0"?><svg/>', "neither GraphML nor GEXF"),
        (lambda: CASE.replace("72.5\t0", "72.5"), "line 8: has another number of columns"),
        (lambda: '[{"id": 1, "value": 71, "value": 72}]', "the same key twice"),
        (lambda: '{"nodes": [{"id": 1}], "adjacency": []}', "is JSON, but not"),
        (lambda: "1 2\n2 {}\n2 0\n", "line 1: must give a node, and how many neighbours"),
        (lambda: '{"nodes": [71]}', "is JSON, but not"),
        (lambda: '{"nodes": [71,}', "line 1: is not valid JSON"),
    ],
)
def test_a_damaged_or_hostile_file_is_refused(read, make, message):
    assert message in refusal(read, make())


def test_a_reader_is_imported_only_for_its_format(save):
    script = (
        "import sys, pathlib; from hushmean_host.inputs.sheets import read_sheets\n"
        "for name in sys.argv[1:]:\n"
        "    read_sheets(pathlib.Path(name))\n"
        "    print(sorted({'openpyxl', 'defusedxml'} & set(sys.modules)))"
    )
    command = [sys.executable, "-c", script, save("text", NODES + EDGES), save("xml", YED)]
    assert subprocess.check_output(command, text=True) == "[]\n['defusedxml']\n"


@pytest.mark.parametrize("name", ["Abilene.gml", "Abilene.graphml"])
def test_abilene(name):
    network = read_sheets(dataset("abilene")[0].with_name(name), column="Latitude").network
    assert (len(network.values), len(network.edges)) == (11, 14)
    assert ("New York", "Chicago") in network.edges
    assert network.answer("average") == Fraction("38.420060")


def test_scigrid():
    folder = dataset("scigrid")[0].parent
    edges = [folder / "lines.csv", folder / "transformers.csv"]
    network = read_sheets(folder / "buses.csv", edges, "v_nom").network
    assert (len(network.values), len(network.edges)) == (585, 801)
    assert round(network.answer("average"), 6) == Fraction("298.769231")
    assert read_sheets(folder, column="v_nom").network == network


def test_the_commands_take_any_of_them(hushmean, save, tmp_path):
    done = hushmean("simulate", save("case.m", CASE), "--range", "-1e3", "1e3", "--json", *FAST)
    assert all(abs(float(text) - 54.1435) < 0.002 for text in done.json["results"].values())
    assert "note: " in done.err
    nodes, first, second = save("n", NODES), save("e", EDGES), save("f", "from to\n4 1\n")
    done = hushmean("init", tmp_path / "a", nodes, "--column", "value", first, second)
    assert "4 nodes, 5 edges" in done.out
    assert "4 nodes, 6 edges" in hushmean("init", tmp_path / "c", nodes, "--neighbours", 3).out
    assert "--neighbours K" in hushmean("simulate", nodes).err
    assert hushmean("simulate", nodes, first, "--neighbours", 3).status == 2


def test_init_names_the_cell_of_a_bad_address(hushmean, save, tmp_path):
    nodes = save("homes.csv", "node,value,address\n1,5,\n2,6,2 High Street\n3,7,\n")
    done = hushmean("init", tmp_path / "fleet", nodes, "--neighbours", 2)
    assert done.status == 2
    assert "homes.csv, line 3: " in done.err
    assert "column" in done.err
