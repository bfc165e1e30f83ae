"""hushmean boards"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from ..deploy.ports import usb_ports
from ..deploy.survey import describe, survey
from ..flags.common import add_json
from ..terminal import display

_COLUMNS = ("port", "device", "chip", "version", "profile", "node")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "ports",
        nargs="*",
        metavar="PORT",
        help="default: every USB serial device. Each gets a Ctrl-C, and its program starts again",
    )
    add_json(parser)


def main(arguments: Namespace) -> int:
    boards = [describe(board) for board in survey(arguments.ports or usb_ports())]
    if arguments.json:
        display.print_json({"boards": boards})
    elif boards:
        rows = ([board[column] for column in _COLUMNS] for board in boards)
        display.print_whole(display.table(_COLUMNS, rows, len(_COLUMNS)))
    else:
        display.err.print("no USB serial device is attached; some cables carry only power")
    for board in boards:
        if board["problem"]:
            display.warn(f"{board['port']}: {board['problem']}")
    return 0
