"""The flags with which `simulate` and `init` read a network from users' files."""

from __future__ import annotations

import re
from argparse import ArgumentParser, Namespace
from pathlib import Path

from hushmean.settings import MAX_NEIGHBOURS

from ..inputs.grid import Dialect
from ..inputs.sheets import Sheets, read_sheets
from ..messages.errors import InputError
from ..terminal import display
from .common import bounded


def add_arguments(parser: ArgumentParser) -> None:
    # Before Python 3.14, argparse takes the -1e3 of `--range -1e3 1e3` for a flag.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    parser.add_argument(
        "nodes",
        type=Path,
        metavar="NODES",
        help="a table with the columns node and value, or a whole network: GML, GraphML, GEXF, "
        "MATPOWER, pandapower, PyPSA or xlsx",
    )
    # With nargs="*", a flag between NODES and EDGES would leave EDGES unrecognised.
    parser.add_argument(
        "edge_files",
        type=Path,
        nargs="+",
        metavar="EDGES",
        help="edge lists, adjacency matrices or networks; optional if NODES holds the edges",
    ).required = False
    group = parser.add_argument_group("what to read")
    add = group.add_mutually_exclusive_group().add_argument
    add("--column", metavar="NAME", help="the column of private values (default: value)")
    add("--columns", nargs="+", metavar="NAME", help="several columns, which make a vector")
    add = group.add_argument
    add("--weights", metavar="COLUMN", help="the column of public weights, for --mode weighted")
    add(
        "--neighbours",
        type=bounded(int, 2, MAX_NEIGHBOURS),
        metavar="K",
        help="with no EDGES: make a graph that no K - 1 nodes can split",
    )
    add = parser.add_argument_group("where a file is ambiguous").add_argument
    add("--node-column", metavar="NAME", help="the column of names, or its place from 1")
    add("--edge-columns", nargs=2, metavar=("A", "B"), help="those of an edge's two ends")
    add("--encoding", metavar="NAME", help="its code page, such as cp1252")
    add("--decimal", choices=("point", "comma"), help="its decimal mark")


def read_network(
    arguments: Namespace, values_optional: bool = False, over_time: bool = False
) -> Sheets:
    files = arguments.edge_files or []
    if arguments.neighbours and (files or arguments.edge_columns):
        raise InputError("--neighbours makes the edges, so it goes without EDGES or --edge-columns")
    ends = tuple(arguments.edge_columns) if arguments.edge_columns else None
    length = getattr(arguments, "length", None)
    notes: list[str] = []
    try:
        sheets = read_sheets(
            arguments.nodes,
            files,
            arguments.columns or arguments.column or (),
            arguments.weights,
            getattr(arguments, "delivery", None),
            Dialect(arguments.encoding, arguments.decimal, arguments.node_column, ends),
            values_optional or bool(length),
            arguments.neighbours,
            notes,
            over_time and not length,
        )
    finally:
        for note in notes:
            display.err.print(f"note: {note}")
    if not any(sheets.network.values.values()) and not (arguments.range or length):
        raise InputError(
            f"{arguments.nodes} has no 'value' column; name one with --column, or declare the "
            "range of the values that nodes will supply with --range LOW HIGH"
        )
    return sheets
