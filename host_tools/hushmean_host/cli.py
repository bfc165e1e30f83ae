"""The command line. Each command is imported only when it runs, to keep --help quick."""

from __future__ import annotations

import argparse
import io
import os
import signal
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path

from hushmean import __version__
from hushmean.settings import MODES, PROFILES, SCHEDULES

from .errors import Failure, InputError
from .fleet.profiles import profiles

Parser = argparse.ArgumentParser

_DESCRIPTION = """\
Devices agree on the average, weighted average, maximum or minimum of their private numbers,
talking only to their neighbours."""

_EPILOG = """\
example:
  hushmean init fleet nodes.csv edges.csv && hushmean run fleet && hushmean report fleet

exit status: 0 success, 1 the run failed or did not converge, 2 bad input"""


def _bounded(kind: type, low: float, high: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        value: float = kind(text)
        if not low <= value <= high:
            raise argparse.ArgumentTypeError(f"must be from {low} to {high}")
        return value

    return number


_SECONDS = _bounded(float, 0, 10**9)


def _add_json(parser: Parser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def _add_directory(parser: Parser) -> None:
    parser.add_argument("directory", type=Path, metavar="DIR", help="the fleet's directory")


def _add_uf2(parser: Parser, use: str = 'for nodes whose port is "emulator"') -> None:
    parser.add_argument("--uf2", type=Path, metavar="FILE", help=f"Pico firmware, {use}")


def _add_network(parser: Parser) -> None:
    parser.add_argument("nodes", type=Path, metavar="NODES.csv", help="columns: node, value")
    parser.add_argument("edges", type=Path, metavar="EDGES.csv", help="columns: a, b")
    add = parser.add_argument_group("what to compute").add_argument
    add("--column", metavar="NAME", help="the column of private values (default: value)")
    add(
        "--mode",
        choices=MODES,
        type=str.lower,
        help="default: average; max and min show neighbours their order and a range for each value",
    )
    add("--weights", metavar="COLUMN", help="the column of public weights, for --mode weighted")
    add("--tolerance", metavar="T", help="every result is within this (default: 0.001)")
    add(
        "--range",
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="public bounds on any value (default: the next power of ten, either sign)",
    )
    add = parser.add_argument_group("how").add_argument
    add("--profile", choices=PROFILES, help="default: hardened; paper is as printed, leaks and all")
    add(
        "--encrypt",
        choices=SCHEDULES,
        help="when to use Paillier (default: first-round for a mean on boards, else every-round)",
    )
    add("--key-bits", type=int, metavar="N", help="default: 2048; less is insecure")
    add("--no-momentum", action="store_true", help="take only the plain steps of Theorem 1")
    add = parser.add_argument_group("where a file is ambiguous").add_argument
    add("--encoding", metavar="NAME", help="its code page, such as cp1252")
    add("--decimal", choices=("point", "comma"), help="its decimal mark")


def _simulate(parser: Parser) -> None:
    """Run a network in one process, with the real protocol and real keys."""
    _add_network(parser)
    add = parser.add_argument
    add("--loss", type=_bounded(float, 0, 1), default=0, metavar="P", help="chance of each loss")
    add("--delivery", metavar="COLUMN", help="the column of EDGES.csv with each link's own rate")
    add("--seed", type=int, metavar="N", help="repeat a run exactly, keys included")
    _add_json(parser)


def _init(parser: Parser) -> None:
    """Make a fleet: a public fleet.toml, and each node's key and value."""
    _add_directory(parser)
    _add_network(parser)
    add = parser.add_argument
    add("--board", choices=profiles(), default="local", metavar="NAME", help="one of %(choices)s")
    add("--allow-exposed", action="store_true", help="accept nodes with one neighbour")
    add("--period", metavar="SECONDS", help="take fresh readings this often, for good")
    add("--trace", action="store_true", help="log states, for the convergence plot; not private")


def _check(parser: Parser) -> None:
    """Check a fleet's settings and connectivity, and show who is exposed to whom."""
    _add_directory(parser)
    _add_json(parser)


def _run(parser: Parser) -> None:
    """Flash and start every node, collect the logs and print the result."""
    _add_directory(parser)
    parser.add_argument("--no-flash", action="store_true", help="run what the devices hold")
    parser.add_argument("--timeout", type=_SECONDS, metavar="SECONDS", help="give up after this")
    _add_uf2(parser)
    _add_json(parser)


def _flash(parser: Parser) -> None:
    """Put the program, and its own secrets only, on each board and Pi."""
    _add_directory(parser)
    parser.add_argument("names", nargs="*", metavar="NODE", help="default: all")
    parser.add_argument(
        "--replace-key", action="store_true", help="erase another node's key from a board"
    )
    _add_uf2(parser)


def _logs(parser: Parser) -> None:
    """Collect records from running nodes, and relay for those linked by USB."""
    _add_directory(parser)
    parser.add_argument("--duration", type=_SECONDS, metavar="SECONDS", help="default: to Ctrl-C")
    _add_uf2(parser)


def _report(parser: Parser) -> None:
    """Summarise a run as a table, and write it as HTML, CSV and JSON."""
    parser.add_argument(
        "directory", type=Path, metavar="RUN_DIR", help="a run, or a fleet for its latest run"
    )
    _add_json(parser)


def _keygen(parser: Parser) -> None:
    """Make one owner's secret key, and print its public identity."""
    parser.add_argument(
        "key", type=Path, nargs="?", default=Path("key.json"), help="default: %(default)s"
    )
    parser.add_argument("--show", action="store_true", help="print an existing key's identity")


def _node(parser: Parser) -> None:
    """Run one node of a fleet on this machine, and print the result."""
    _add_directory(parser)
    add = parser.add_argument
    add("name", metavar="NODE")
    add("--key", type=Path, metavar="FILE", help="default: DIR/nodes/NODE/key.json")
    add(
        "--value-file",
        type=Path,
        metavar="FILE",
        help="- for standard input (default: the node's sensor, or DIR/nodes/NODE/value.txt)",
    )
    add("--timeout", type=_SECONDS, metavar="SECONDS", help="give up after this (default: never)")
    _add_json(parser)


def _bench(parser: Parser) -> None:
    """Time the cryptography, beside other libraries and the printed exchange."""
    add = parser.add_argument
    add("--key-bits", type=int, nargs="+", metavar="N", help="default: 512 1024 2048 3072")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--micropython", action="store_true", help="on MicroPython's Unix port")
    where.add_argument("--port", help="on an attached board: a path, id:SERIAL or URL")
    _add_uf2(where, "to run on the emulator")  # type: ignore[arg-type]
    where.add_argument("--kernels", action="store_true", help="count the kernels' instructions")
    add("--network", type=Path, metavar="DIR", help="time a result on DIR/nodes.csv and edges.csv")
    add(
        "--copies",
        type=_bounded(int, 2, 40),
        metavar="N",
        help="instead, compare a node's cost in the network and in N copies of it",
    )
    add("--repeat", type=_bounded(int, 1, 10**6), metavar="N", help="samples for each figure")
    _add_json(parser)


def _reproduce(parser: Parser) -> None:
    """Repeat the paper's experiments and measure privacy, into one HTML page."""
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    parser.add_argument("--quick", action="store_true", help="fewer trials and wider intervals")
    parser.add_argument("--seed", type=_bounded(int, 0, 10**9), default=1, metavar="N")


_COMMANDS = (
    _simulate,
    _init,
    _check,
    _run,
    _flash,
    _logs,
    _report,
    _keygen,
    _node,
    _bench,
    _reproduce,
)


def build_parser() -> Parser:
    parser = Parser(
        prog="hushmean",
        description=_DESCRIPTION,
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"hushmean {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for describe in _COMMANDS:
        name, summary = describe.__name__.lstrip("_"), describe.__doc__
        # An abbreviation that works today would break when a flag is added.
        describe(commands.add_parser(name, help=summary, description=summary, allow_abbrev=False))
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = build_parser().parse_args(argv)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that nodes are stopped too
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names, in a narrow locale
    try:
        status: int = import_module(f".commands.{arguments.command}", __package__).main(arguments)
        return status
    except (InputError, Failure) as error:
        print(f"hushmean: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        print(f"hushmean: {error.filename or 'system'}: {error.strerror or error}", file=sys.stderr)
        return 2 if error.filename else 1
    except KeyboardInterrupt:
        return 130
