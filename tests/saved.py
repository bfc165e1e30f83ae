"""One small network, as tables and as other programs save it."""

import io
import json
import zipfile
from fractions import Fraction

import networkx as nx
import openpyxl
import pytest

from hushmean_host.messages.errors import InputError

# A triangle with a tail: no other order of the nodes gives these edges with these values.
VALUES = {"1": 71, "2": Fraction("72.5"), "3": 73, "4": Fraction("0.074")}
PAIRS = {frozenset(pair) for pair in ("12", "23", "13", "34")}
NODES = "node,value\n1,71\n2,72.5\n3,73\n4,0.074\n"
EDGES = "a,b\n1,2\n2,3\n1,3\n3,4\n"
MATRIX = "0,1,1,0\n1,0,1,0\n1,1,0,1\n0,0,1,0\n"


def assert_whole(sheets, *notes):
    assert {name: Fraction(value) for name, value in sheets.network.values.items()} == VALUES
    assert set(map(frozenset, sheets.network.edges)) == PAIRS
    assert len(sheets.notes) == len(notes), sheets.notes
    for expected, note in zip(notes, sheets.notes, strict=True):
        assert expected in note


def refusal(read, *files, **options):
    with pytest.raises(InputError) as raised:
        read(*files, **options)
    message = str(raised.value).rpartition("/")[2]
    assert not any(secret in message for secret in ("71", "72", "73", "74"))
    return message


def written(writer, **options):
    graph = nx.Graph()
    graph.add_nodes_from((name, {"value": float(value)}) for name, value in VALUES.items())
    graph.add_edges_from(map(sorted, PAIRS), rate=0.5)
    if writer is nx.node_link_data:
        return json.dumps(writer(graph))
    writer(graph, file := io.BytesIO(), **options)
    return file.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def repacked(data, part, change):
    with (
        zipfile.ZipFile(io.BytesIO(data)) as old,
        zipfile.ZipFile(file := io.BytesIO(), "w") as new,
    ):
        for name in old.namelist():
            content = old.read(name)
            new.writestr(name, change(content) if name == part else content, zipfile.ZIP_DEFLATED)
    return file.getvalue()


NODE_ROWS = [("node", "value"), *((int(name), float(value)) for name, value in VALUES.items())]
EDGE_ROWS = [("from", "to"), (1, 2), (2, 3), (1, 3), (3, 4)]
