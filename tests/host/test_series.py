"""Columns and rows that are named by numbers, dates and hours."""

from datetime import datetime

import pytest

from saved import EDGES, assert_whole, refusal, workbook

READINGS = "71;72.5;73;0.074"
HOURS = "date,0.0,0.5,1.0,1.5,2.0,24.0\nx,1,2,3,4,5,6\ny,1,2,3,4,5,6\nz,1,2,3,4,5,6\n"
DATES = [
    ("24-01-2024", "25-01-2024", "25.1.2024"),
    ("01/24/24", "01/25/24", "1/25/24"),
    ("2024/01/24", "2024/01/25", "2024-01-25"),
    ("24-Jan-2024", "25-Jan-2024", "25 jan 2024"),
    ("January 24, 2024", "January 25, 2024", "January 25 2024"),
    ("2024-01", "2024-02", "2024-02"),
    ("2024-01-24T00:00:00", "2024-01-24T00:15:00", "2024-01-24 0:15"),
    ("9:00 AM", "9:00 PM", "09:00 pm"),
    ("20240124", "20240125", "20240125"),
    ("24 janvier 2024", "25 janvier 2024", "25 janvier 2024"),
]


@pytest.mark.parametrize(("column", "value"), [("2.0", "5"), ("2.00", "5"), ("24", "6")])
def test_a_number_names_a_column(read, column, value):
    sheets = read(HOURS, column=column, node_column="date", neighbours=2)
    assert (set(sheets.network.values.values()), sheets.notes) == ({value}, [])


@pytest.mark.parametrize(("names", "values"), [("date", "2"), ("1", "2.0"), ("1", "2")])
def test_a_number_that_is_both_a_name_and_a_place_is_refused(read, names, values):
    message = refusal(read, HOURS, column=values, node_column=names, neighbours=2)
    assert "could be a column's name or its place" in message


def test_a_place_among_numbered_names_is_noted(read):
    nodes = "node,h1,h2\n1,71,0\n2,72.5,0\n3,73,0\n4,0.074,0\n"
    assert_whole(read(nodes, EDGES, column="2"), "2 is read as a place")


@pytest.mark.parametrize(("first", "second", "typed"), DATES)
def test_dates_name_rows_or_columns(read, first, second, typed):
    rows = f"Tag;1;2;3;4\n{first};5;6;7;8\n{second};{READINGS}\n"
    assert_whole(read(rows, EDGES, column=typed))
    columns = f"meter;{first};{second}\n1;5;71\n2;6;72.5\n3;7;73\n4;8;0.074\n"
    assert_whole(read(columns, EDGES, column=typed))


def test_a_day_is_never_taken_for_a_month(read):
    rows = f"Tag;1;2;3;4\n01-02-2024;{READINGS}\n"
    for other in ("02-01-2024", "2024-02-01", "2024-01-02"):
        assert '--column "01-02-2024"' in refusal(read, rows, EDGES, column=other)


def test_a_workbooks_date_needs_no_hour(read):
    book = workbook(a=[("day", 1, 2, 3, 4), (datetime(2024, 1, 2), 71, 72.5, 73, 0.074)])
    assert_whole(read(book, EDGES, column="2024-01-02"))


def test_a_column_of_hours_is_no_node(read):
    sheets = read("date,hour,x,y,z\n2024-01-02,7,1,2,3\n", column="2024-01-02 7", neighbours=2)
    assert sheets.network.values == {"x": "1", "y": "2", "z": "3"}
    assert "a node in each of 3 columns" in sheets.notes[0]


@pytest.mark.parametrize(
    ("heads", "names"),
    [
        (",roof,roof,roof\n,in,out,own\nTime (UTC+1),[Wh],[Wh],[Wh]", "roof in,roof out,roof own"),
        (",east,,west\n,in,out,in", "east in,east out,west in"),
        ("Plant,North\ntime,x,y,z\n,kW,kW,kW", "x,y,z"),
        ("site,e,e,w\npeak,7,8,9\nway,in,out,in\ntime,,,", "e in,e out,w in"),
    ],
)
@pytest.mark.parametrize("delimiter", ",\t")
def test_rows_of_headers_are_joined_into_names(read, heads, names, delimiter):
    series = heads + "\n06.06.2020 00:00,0,0,0\n07.06.2020 00:00,1,2,3\n"
    sheets = read(series.replace(",", delimiter), column="7.6.2020", neighbours=2)
    assert sheets.network.values == dict(zip(names.split(","), "123", strict=True))
    assert "rows of headers" in sheets.notes[0]


def test_the_edges_choose_among_rows_of_headers(read):
    series = f"kind;pv;pv;ev;ev\nserial;1;2;3;4\n09:00;{READINGS}\n"
    assert_whole(read(series, EDGES, column="09:00"), "2 rows of headers")


@pytest.mark.parametrize("names", [("1-2-10", "1-2-11", "1-2-12"), ("s", "t", "u1")])
def test_nodes_may_be_named_like_times(read, names):
    nodes = "id,x,y\n" + "".join(f"{name},1,2\n" for name in names)
    assert read(nodes, column="y", neighbours=2).network.values == dict.fromkeys(names, "2")
