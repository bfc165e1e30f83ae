"""Single flags, and the types of their values."""

from __future__ import annotations

from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable
from pathlib import Path


def bounded(kind: type, low: float, high: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        value: float = kind(text)
        if not low <= value <= high:
            raise ArgumentTypeError(f"must be from {low} to {high}")
        return value

    return number


SECONDS = bounded(float, 0, 10**9)


def add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def add_directory(parser: ArgumentParser) -> None:
    parser.add_argument("directory", type=Path, metavar="DIR", help="the fleet's directory")


def add_uf2(parser: ArgumentParser, use: str = 'for nodes whose port is "emulator"') -> None:
    parser.add_argument("--uf2", type=Path, metavar="FILE", help=f"Pico firmware, {use}")


def add_assign(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--assign", action="store_true", help="give attached boards to nodes without asking"
    )
