"""Grid models, whose loads stand apart from their buses."""

import json
from fractions import Fraction

import pytest

from hushmean_host.inputs.sheets import read_sheets
from saved import refusal, workbook

TABLES = {
    "bus": [("", "name", "vn_kv", "in_service"), *((n, None, 0.4, True) for n in range(4))],
    "line": [("", "from_bus", "to_bus"), *((n, n, (n + 1) % 4) for n in range(4))],
    "sgen": [("", "name", "bus", "p_mw", "scaling", "in_service"), (0, None, 2, 9, 1, True)],
    "load": [
        ("", "name", "bus", "p_mw", "sn_mva", "scaling", "in_service"),
        (0, None, 1, 0.1, 1, 1, True),
        (1, None, 3, 0.2, 1, 1, True),
        (2, None, 3, 0.2, 1, 0.5, True),
        (3, None, 2, 5, 1, 1, False),
    ],
}
LOADS = {"0": 0, "1": Fraction("0.1"), "2": 0, "3": Fraction("0.3")}

FEEDER = """Clear
New Circuit.street basekv=11 bus1=src
New Transformer.t windings=2 ! New Load.no bus1=lv kW=9
~ wdg=1 bus=SRC
~wdg=2 bus=lv.1.2.3
New Transformer.u buses=[lv, far.1] kvs=(0.4 0.4)
new object=line.a bus1 = lv.1 bus2="end.1"
/* New Line.b bus1=far bus2=end */
New Line.tie bus1=src bus2=end
Open Line.tie 1
New Capacitor.c bus1=end kvar=50
New Load.x bus1=end.1 kW=2
New Load.y bus1=END.2 kW=1
New Load.z bus1=far kW=7 enabled=false
New Load.w bus1=lv kW=1
Edit Load.y kW=3
Load.w.kW=4
Solve
"""


def csv(name, tables=TABLES):
    rows = (",".join("" if cell is None else str(cell) for cell in row) for row in tables[name])
    return "\n".join(rows)


def network(tables=TABLES):
    def frame(header, *rows):
        split = {"columns": header[1:], "index": [row[0] for row in rows]}
        return {"_object": json.dumps({**split, "data": [row[1:] for row in rows]})}

    frames = {name: frame(*rows) for name, rows in tables.items()}
    return json.dumps({"_class": "pandapowerNet", "_object": frames})


def values(sheets):
    return {name: Fraction(value) for name, value in sheets.network.values.items()}


def is_noted(sheets, text):
    return any(text in note for note in sheets.notes)


@pytest.mark.parametrize(
    ("files", "options"),
    [
        ([network()], {}),
        ([workbook(**TABLES)], {}),
        ([csv("load"), network()], {}),
        ([csv("load"), network()], {"node_column": "bus"}),
        ([csv("load"), csv("line")], {}),
    ],
    ids=range(5),
)
def test_a_bus_has_the_sum_of_its_scaled_loads_in_service(read, files, options):
    sheets = read(*files, column="p_mw", **options)
    assert (values(sheets), len(sheets.network.edges)) == (LOADS, 4)
    assert is_noted(sheets, "the sum of p_mw times scaling")
    assert is_noted(sheets, "skipped an element that is out of service")


def test_other_tables_and_columns(read):
    assert is_noted(read(network(), column="p_mw"), "name sgen.p_mw")
    vectors = read(network(), column=["sgen.p_mw", "sn_mva"]).network.values
    assert vectors == {"0": "0 0", "1": "0 1", "2": "9 0", "3": "0 2"}


def test_a_rows_number_is_never_its_bus(read):
    assert "node 3 is listed twice" in refusal(read, csv("load"), network(), column="scaling")
    mine = ",bus,value\n0,1,5\n1,2,6\n2,3,7\n3,3,8\n"
    assert "node 3 is listed twice" in refusal(read, mine, network())
    stray = csv("load").replace("0,,1,", "0,,9,")
    assert "line 2: its bus is not among" in refusal(read, stray, network(), column="p_mw")


def test_without_edges_each_load_is_a_node(read):
    sheets = read(csv("load"), column="p_mw", neighbours=2)
    assert list(sheets.network.values) == ["0", "1", "2"]
    assert is_noted(sheets, "scaling is not applied")
    assert is_noted(sheets, "the names are in index")


def test_readings_are_told_that_edges_cite_indices(read):
    buses = [TABLES["bus"][0], *((n, 3 - n, 0.4, True) for n in range(4))]
    readings = "node,value\n0,1\n1,2\n2,3\n3,4\n"
    assert is_noted(read(readings, network({**TABLES, "bus": buses})), "by index, not by name")
    assert not read(readings, network()).notes


def test_an_open_switch_needs_its_lines_index(read):
    lines = "from_bus,to_bus,length_km\n0,1,1\n1,2,1\n2,3,1\n3,0,1\n"
    switches = "bus,element,et,closed\n0,0,l,False\n"
    assert "needs its column index" in refusal(read, csv("bus"), lines, switches, column="vn_kv")


def test_pypsas_loads(save, tmp_path):
    save("buses.csv", "name,v_nom\nx,1\ny,1\n")
    save("lines.csv", "name,bus0,bus1\n1,x,y\n")
    save("loads.csv", "name,bus,p_set\nx,y,2\ny,y,3\n")
    save("loads-p_set.csv", ",x\n0,1\n")
    sheets = read_sheets(tmp_path, column="p_set")
    assert values(sheets) == {"x": 0, "y": 5}
    assert is_noted(sheets, "loads-p_set.csv: is a time series, and is not read")
    apart = read_sheets(tmp_path / "loads.csv", tmp_path / "lines.csv", "p_set")
    assert values(apart) == values(sheets)


def test_an_opendss_feeder(read):
    sheets = read(FEEDER, column="kW")
    assert values(sheets) == {"src": 0, "lv": 4, "far": 0, "end": 5}
    assert sheets.network.edges == [("src", "lv"), ("lv", "far"), ("lv", "end")]
    assert is_noted(read(FEEDER + "Set LoadMult=2", column="kW"), "LoadMult is not applied")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("Redirect loads.dss", "OpenDSS's redirect is not followed"),
        ("New Load.v like=x", "each property needs its name"),
        ("New Line.v lv far", "each property needs its name"),
        ("New Line.v bus1=lv", "a line must name its buses"),
        ("New Load.v bus1=lv kVA=71", "kw is empty"),
        ("Edit Load.v kW=71", "changes a load that no line above defines"),
    ],
)
def test_opendss_that_would_have_to_be_run_is_refused(read, line, message):
    assert f"line 19: {message}" in refusal(read, FEEDER + line, column="kW")
