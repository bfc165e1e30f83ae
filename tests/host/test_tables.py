"""Nodes and edges in tables, as people lay them out."""

import networkx as nx
import pytest

from hushmean_host.inputs.sheets import read_sheets
from saved import (
    EDGE_ROWS,
    EDGES,
    MATRIX,
    NODE_ROWS,
    NODES,
    assert_whole,
    refusal,
    workbook,
    written,
)


@pytest.mark.parametrize(
    "edges",
    [
        "1,2\n2,3\n1,3\n3,4\n",
        "Our links\n1, 2\n2, 3\n1, 3\n3, 4\n",
        "% sym unweighted\n1\t2\n  2   3  # the long one\n1 3\n3 4",
        "# edges from a to b\n# FromNodeId\tToNodeId\n1\t2\n2\t3\n1\t3\n3\t4\n",
        "# id from to\n1 1 2\n2 2 3\n3 1 3\n4 3 4\n",
        "#id,a,b\n1,1,2\n2,2,3\n3,1,3\n4,3,4\n",
        "Year,2024\n#,a,b\n1,1,2\n2,2,3\n3,1,3\n4,3,4\n",
        "a b\n1 2\n2 3 fibre\n1 3\n3 4\n",
        "a,b\n1,2\n# a remark, with commas, too\n2,3\n1,3\n#1,4\n3,4\n",
        "a,b\n1.0,02\n2.000000000000000000e+00,3\n1,3\n3,4\n",
        "Source;Target;Type\n1;2;Directed\n2;3;Directed\n1;3;Directed\n3;4;Directed\n",
        "name,bus0,bus1,bus2,b\n4,1,2,,0\n3,2,3,,0\n2,1,3,,0\n1,3,4,,0\n",
        "From Bus|To Bus\n1|2\n2|3\n1|3\n3|4\n",
        ",4,3,2,1\n1,0,1,1,0\n2,0,1,0,1\n3,1,0,1,1\n4,0,1,0,0\n",
        ";1;2;3;4\n1;;0,5;2;\n2;;;1e-9;\n3;;;;x\n4;;;;\n",
        '"1" "2" "3" "4"\n"1" 0 1 1 0\n"2" 1 0 1 0\n"3" 1 1 0 1\n"4" 0 0 1 0\n',
        "4,3,2,1\n0,1,0,0\n1,0,1,1\n0,1,0,1\n0,1,1,0\n",
        "4,0,1,0,0\n3,1,0,1,1\n2,0,1,0,1\n1,0,1,1,0\n",
        "E = [1 2; 2 3; 1 3; ...\n 3 4];\n",
        "[[1, 2], [2, 3], [1, 3], [3, 4]]",
        pytest.param(written(nx.write_edgelist), id="edgelist"),
        pytest.param(written(nx.write_edgelist, delimiter=","), id="edgelist with commas"),
        pytest.param(written(nx.write_gml), id="gml"),
        pytest.param(workbook(Sheet1=EDGE_ROWS), id="xlsx"),
    ],
)
def test_every_form_of_edges_gives_the_same_graph(read, edges):
    assert_whole(read(NODES, edges))


@pytest.mark.parametrize(
    ("edges", "note"),
    [
        (MATRIX, "in the order of their file"),
        (MATRIX.replace(",", " ").replace("0", "0.000e+00"), "in the order of their file"),
        ("0,2,3,0\n2,0,4,0\n3,4,0,1\n0,0,1,0\n", "in the order of their file"),
        ("% Laplacian\nL = [2 -1 -1 0\n-1 2 -1 0\n-1 -1 3 -1\n0 0 -1 1];", "in the order"),
        ("1,2,3,4\n0,1,1,0\n1,0,1,0\n0,0,0,1\n0,0,0,0\n", "is not symmetric"),
        (EDGES + "2,2\n4,4.0\n", "line 6: skipped an edge from node 2 to itself (and 1 more)"),
        ("from,to,In Service\n1,2,yes\n2,3,yes\n1,3,yes\n3,4,yes\n1,4,no\n", "out of service"),
        ("1;2;0,5\n2;3;0,5\n1;3;0,5\n3;4;0,5\n", "columns 1 and 2 are read as ends"),
        ("1 2 1\n2 3 1\n1 3 1\n3 4 1\n", "columns 1 and 2 are read as ends"),
        ("1 2 0.5 0\n2 3 0.5 0\n1 3 0.5 0\n3 4 0.5 0\n", "columns 1 and 2 are read as ends"),
        ("a,b,status\n1,2,0\n2,3,0\n1,3,0\n3,4,0\n", "column 3 is not read"),
        ("from,to,is_open\n1,2,0\n2,3,0\n1,3,0\n3,4,1\n", "column 3 is not read"),
        ("from,to,Stellung\n1,2,\n2,3,\n1,3,\n3,4,Open\n", "column 3 is not read"),
        ("from,to,status\n1,2,on\n2,3,\n1,3,\n3,4,on\n", "line 3: status is empty"),
        ("a,b,from,to\n1,2,1,4\n2,3,1,4\n1,3,1,4\n3,4,1,4\n", "add --edge-columns from to"),
        ("bus0,bus1,bus2\n1,2,4\n2,3,\n1,3,\n3,4,\n", "not bus2"),
        ("von,nach\n1,2\n2,3\n1,3\n3,4\n", "line 1: is read as the header, and columns 1 and 2"),
        (
            "bus0,bus1,active\n1,2,True\n1,4,False\n2,3,True\n1,3,1\n3,4,1\n",
            "line 3: skipped an edge that is out of service",
        ),
    ],
)
def test_what_is_skipped_or_assumed_is_noted(read, edges, note):
    assert_whole(read(NODES, edges), note)


@pytest.mark.parametrize(
    ("edges", "question"),
    [
        ("1,1,2\n2,2,3\n3,1,3\n4,3,4\n", "does not show which columns hold the edges"),
        ("n,a,b,b\n9,1,2,0\n9,2,3,0\n9,1,3,0\n9,3,4,0\n", "has two columns named 'b'"),
        ("n,x,y\n1,1,2\n2,2,3\n3,1,3\n4,3,4\n", "choose from n, x, y"),
        ("u,from,to,v\n1,1,2,4\n1,2,3,4\n1,1,3,4\n1,3,4,4\n", "names its nodes in two ways"),
        ("7,1,2\n8,2,3\n9,1,3\n10,3,4\n", "does not show which columns"),
    ],
)
def test_doubtful_columns_are_asked_for_and_the_option_settles_them(read, edges, question):
    message = refusal(read, NODES, edges)
    assert question in message
    assert "--edge-columns" in message
    assert "did you mean" not in message
    assert_whole(read(NODES, edges, edge_columns=("2", "3")))


@pytest.mark.parametrize(
    ("nodes", "edges", "message"),
    [
        (NODES, NODES.partition("\n")[2], "line 1: unknown node in column 2"),
        (NODES, EDGES + "#REF!,4\n", "line 6: unknown node '#REF!'"),
        (NODES, ",2\n2,3\n1,3\n3,4\n", "line 1: an edge needs a node at each end"),
        (NODES, MATRIX.replace("0", "NaN", 1), "looks like a matrix, which must be square"),
        (NODES, b"1,2\n2,\xfc\n", "line 2: is not UTF-8"),
        ("hall,about 71\nroof,72\n", EDGES, "column 2 is not a decimal number"),
        (NODES, "1 2 3\n2 3\n3 4\n", "name the file *.adjlist"),
        (NODES, "0,1,1\n1,0,1\n1,1,0\n", "is a matrix of 3 by 3, but there are 4 nodes"),
        ("node,value\n2,71\n1,72\n3,73\n4,74\n", MATRIX, "not listed in the order"),
        ("node,value\n0,71\n1,72\n2,73\n", "0 1 2\n1 0 1\n2 1 0\n", "a matrix or a list"),
        (NODES, ",0,1,2,3\n0,0,1,1,0\n1,1,0,1,0\n2,1,1,0,1\n3,0,0,1,0\n", "unknown node '0'"),
        (NODES, "from,to,status\n1,2,planned\n", "line 2: status must be true or false"),
        (NODES, 'a,b,note\n1,2,"5 m\n2,3,\n1,3,\n3,4,\n', "line 2: opens a quotation mark"),
        (NODES, "graph [ node [ id 1 label 2 ] ]", "holds no edges"),
        (NODES, "%%MatrixMarket matrix\n4 4 1\n1 2\n", "is a Matrix Market file"),
        (NODES, "*Vertices 4\n*Edges\n1 2\n", "is a Pajek file"),
        (NODES, "graph G {\n1 -- 2\n}", "is a Graphviz file"),
        (NODES, b"\x1f\x8b\x08", "is compressed"),
        (NODES + "5,1\n6,1\n7,1\n", EDGES + "6,7\n", "3 parts: 4 nodes (with 1), 2 nodes (with 6)"),
        ("id,name,value\n1,2,71\n2,1,72\n3,4,73\n4,3,74\n", EDGES, "--node-column id or"),
        ("id x value\n1 0 71\n2 72\n3 0 73\n4 0 74\n", EDGES, "line 3: has 2 cells"),
        ("71,1\n72,2\n73,3\n74,4\n", EDGES, "has no header row"),
        ("sensor,71\n2,72\n", "a,b\n2,3\n", "has no header row"),
        ("time,node,value\n0,1,71\n0,2,72\n1,1,73\n", EDGES, "line 4: is a time series"),
        ("at,node,value\n9:00,1,71\n9:15,1,73\n", EDGES, "line 3: is a time series"),
        ("t,1,2,3,4\n71,72,73,74,75\n", EDGES, "is a time series, with a column for each node"),
        ("2024-01-02 1 71\n2024-01-02 2 72\n", EDGES, "looks like a time series"),
    ],
)
def test_what_cannot_be_read_safely_is_refused_and_no_value_is_quoted(read, nodes, edges, message):
    assert message in refusal(read, nodes, edges)


@pytest.mark.parametrize(
    "nodes",
    [
        "Id,Label,value\n1,w,71\n2,x,72.5\n3,y,73\n4,z,0.074\n",
        "Sensor ID,value\n1,71\n2,72.5\n3,73\n4,0.074\n",
        ",name,value\n0,1,71\n1,2,72.5\n2,3,73\n3,4,0.074\n",
        "Name,Ada\nid,value\n1,71\n2,72.5\n3,73\n4,0.074\n",
        "The value of each node\nid  x  value\n1  0  71\n2  0  72,5\n3  0  73\n4  0  0,074\n",
        "# node value\n1 71\n2 72.5\n3 73\n4 7.4e-2\n",
        '[{"id": 1, "value": 71}, {"id": 2, "value": 72.5}, {"id": 3, "value": "73"},'
        '{"id": 4, "value": 0.074}]',
        pytest.param(
            workbook(a=[(), (None, "Title"), *((None, *r) for r in NODE_ROWS)]), id="xlsx"
        ),
    ],
)
def test_every_form_of_nodes_gives_the_same_values(read, nodes):
    assert_whole(read(nodes, EDGES))


def test_nodes_without_a_known_header(read):
    assert_whole(read(NODES.partition("\n")[2], EDGES), "is read as node and value")
    log = "9:00 71 1\n9:01 72.5 2\n9:02 73 3\n9:03 0.074 4\n"
    assert_whole(read(log, EDGES, node_column="3", column="2"))
    german = NODES.replace("node,value", "Ort,Wert")
    assert_whole(read(german, EDGES, node_column="ort", column="Wert"))


def test_a_time_chooses_the_row_of_a_wide_series(read):
    series = "name,4,3,2,1\n2024-01-02 09:00,1,2,3,4\n2024-01-02 09:15,0.074,73,72.5,71\n"
    assert '--column "2024-01-02 09:00"' in refusal(read, series, EDGES)
    assert_whole(read(series, EDGES, column="2024-01-02 09:15"))


@pytest.mark.parametrize(
    ("on", "off"),
    [("close", "open"), ("NC", "NO"), ("Enabled", "Disabled"), ("in service", "out-of-service")],
)
def test_the_words_of_switches(read, on, off):
    edges = f"Bus1,Bus2,Status\n1,2,{on}\n2,3,{on}\n1,4,{off}\n1,3,{on}\n3,4,{on}\n"
    assert_whole(read(NODES, edges), "line 4: skipped an edge")
    assert "rename" not in refusal(read, NODES, edges.replace(off, "ajar"))


def test_a_name_may_start_like_a_comment(read):
    sheets = read("node,value\n#1,1\n#2,2\n#9,9\n3,3\n", "a,b\n#1,#2\n#2,3\n")
    assert sheets.network.edges == [("#1", "#2"), ("#2", "3")]
    assert "line 4: skipped as a comment" in sheets.notes[1]


def test_short_lists_are_not_taken_for_matrices(read):
    assert read("node,value\n1,5\n2,6\n", "1,2\n2,1\n").network.edges == [("1", "2")]
    assert read("node,value\nx,5\ny,6\n", "0 1\n1 0\n").network.edges == [("x", "y")]
    four = "node,value\n0,5\n1,6\n2,7\n3,8\n"
    assert len(read(four, "2 0 1\n3 1 1\n3 0 1\n").network.edges) == 3
    three = "node,value\n0,5\n1,6\n2,7\n"
    assert len(read(three, "0,1,2\n1,2,5\n2,0,3\n").network.edges) == 3


def test_a_full_matrix_is_noted_and_bounded(read):
    distances = "0,5,6,7\n5,0,8,9\n6,8,0,9\n7,9,9,0\n"
    assert "so every pair is an edge" in read(NODES, distances).notes[1]
    nodes = "node,value\n" + "".join(f"{number},1\n" for number in range(210))
    assert "more edges than the limit" in refusal(read, nodes, ("1 " * 210 + "\n") * 210)


def test_a_first_edge_that_looks_like_the_header_is_noted(read):
    sheets = read("node,value\na,1\nb,2\nc,3\n", "a,b\nb,c\nc,a\n")
    assert "line 1: is read as the header; if a and b are linked too" in sheets.notes[0]


def test_data_that_looks_like_a_header_or_a_comment_stays_data(read):
    nodes = "id,kind,value\na,node,1\nb,hub,2\nc,node,3\n"
    for edges in ("source,target\na,b\nb,c\n", "# from to\na b\nb c\n"):
        assert read(nodes, edges).network.edges == [("a", "b"), ("b", "c")]
    gml = 'graph [ node [ id "#0" label "Node" value 1 ] node [ id 1 label "value" value 2 ]'
    network = read(gml + 'edge [ source "#0" target 1 ] ]').network
    assert (network.values, network.edges) == ({"Node": "1", "value": "2"}, [("Node", "value")])


def test_an_adjacency_list(save):
    edges = save("x.adjlist", written(nx.write_adjlist))
    assert_whole(read_sheets(save("nodes.csv", NODES), edges))


def test_edges_may_come_in_several_files_with_their_own_headers(read):
    lines, others = "p,q,rate\n1,2,1\n2,3,0.5\n", "hv_bus,lv_bus,rate\n3,2,0.25\n1,3,1\n3,4,1\n"
    sheets = read(NODES, lines, others, edge_columns=("p", "q"), delivery="rate")
    assert_whole(sheets, "line 2: repeats an edge with another rate; the lowest is used")
    assert sheets.network.delivery[frozenset("23")] == 0.25
    assert "has no column 'p'" in refusal(read, NODES, EDGES, edge_columns=("p", "q"))
