"""hushmean bench"""

from __future__ import annotations

import os
from argparse import ArgumentParser, Namespace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from hushmean.paillier import SECURE_BITS, check_key_bits

from ..bench import networks, platforms
from ..bench.peers.compare import PARTIES, compare
from ..bench.peers.table import show_costs
from ..flags.common import add_json, add_uf2, bounded
from ..graph.network import Network
from ..inputs.sheets import read_sheets
from ..messages.errors import Failure, InputError
from ..terminal import display

_TIMES = {
    "keygen": "make a key",
    "encrypt_own": "encrypt, own key",
    "encrypt_peer": "encrypt, neighbour's key",
    "add": "add",
    "scale": "scale by 128 bits",
    "decrypt": "decrypt",
    "power": "power mod n, 256-bit exponent",
    "builtin_pow": "the same by built-in pow",
    "tables": "build both ends' tables",
    "exchange_no_tables": "exchange, both ends, without tables",
    "exchange": "exchange, both ends",
    "exchange_ready": "exchange, randomisers ready",
    "builtin_exchange": "exchange on built-in integers",
    "builtin_exchange_no_tables": "the same without tables",
    "python_paillier": "printed exchange, python-paillier",
    "heu": "printed exchange, HEU ZPaillier",
    "printed": "printed exchange, built-in pow",
}
_OTHERS = {
    "table_bytes": "both ends' tables, bytes",
    "exchange_bytes": "bytes per edge per round",
    "rounds": "rounds to a result",
    "result_seconds": "seconds to a result, all nodes on one core",
    "printed_rounds": "rounds of the paper profile",
    "printed_seconds": "those at python-paillier's cost, seconds",
}
_RATIOS = {
    "against python-paillier": ("python_paillier", "exchange"),
    "against HEU ZPaillier": ("heu", "exchange"),
    "against the printed exchange": ("printed", "exchange"),
    "against built-in integers": ("builtin_exchange", "exchange"),
    "power against built-in pow": ("builtin_pow", "power"),
    "time to a result": ("printed_seconds", "result_seconds"),
}


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--key-bits", type=int, nargs="+", metavar="N", help="default: 512 1024 2048 3072")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--micropython", action="store_true", help="on MicroPython's Unix port")
    where.add_argument("--port", help="on an attached board: a path, id:SERIAL or URL")
    add_uf2(where, "to run on the emulator")  # type: ignore[arg-type]
    where.add_argument("--kernels", action="store_true", help="count the kernels' instructions")
    where.add_argument("--peers", action="store_true", help="whole jobs, beside MPyC and Flower")
    add("--parties", type=bounded(int, 3, 100), metavar="N", help="for --peers (default: 20)")
    add("--network", type=Path, metavar="DIR", help="time a result on DIR/nodes.csv and edges.csv")
    add(
        "--copies",
        type=bounded(int, 2, 40),
        metavar="N",
        help="instead, compare a node's cost in the network and in N copies of it",
    )
    add("--repeat", type=bounded(int, 1, 10**6), metavar="N", help="samples for each figure")
    add_json(parser)


def main(arguments: Namespace) -> int:
    if arguments.peers:
        if arguments.key_bits or arguments.network or arguments.copies:
            raise InputError("--peers goes without --key-bits, --network and --copies")
        return _peers(arguments.parties, arguments.repeat, arguments.json)
    if arguments.parties:
        raise InputError("--parties needs --peers")
    on_device = arguments.port or arguments.uf2
    focused = on_device or arguments.network or arguments.kernels or arguments.copies
    sizes = arguments.key_bits or ([SECURE_BITS] if focused else [512, 1024, 2048, 3072])
    for bits in sizes:
        check_key_bits(bits)
    if (arguments.network or arguments.copies) and (
        on_device or arguments.micropython or arguments.kernels
    ):
        raise InputError("--network and --copies run on CPython only")
    if arguments.kernels:
        return _kernels(sizes, arguments.json)
    if arguments.copies:
        return _growth(_network(arguments), arguments.copies, sizes[0], arguments.json)

    with display.err.status("measuring"):
        figures = _measure(arguments, sizes)
    for measured in figures["sizes"].values():
        measured["speedups"] = {
            label: round(measured[theirs] / measured[ours], 1)
            for label, (theirs, ours) in _RATIOS.items()
            if theirs in measured
        }
    if arguments.json:
        display.print_json(figures)
    else:
        _show(figures)
    if on_device:
        display.err.print("Built-in pow and the printed exchange are scaled from a short exponent.")
    if figures["platform"] == "unknown":
        display.err.print("An emulator may be behind this port, so these are not hardware figures.")
        if figures["arith"] == "rsa_unit":
            display.err.print("An emulated RSA unit takes no time.")
    if min(sizes) < SECURE_BITS:
        display.warn(f"keys below {SECURE_BITS} bits are insecure")
    return 0


def _peers(parties: int | None, repeat: int | None, as_json: bool) -> int:
    if os.name != "posix":
        raise Failure("--peers needs Linux or macOS")
    with display.err.status("measuring"):
        figures = compare(parties or PARTIES, repeat or 1)
    if figures["missing"]:
        names = " ".join(figures["missing"])
        display.warn(f"some rivals are not installed, and were left out; run pip install {names}")
    if as_json:
        display.print_json(figures)
    else:
        show_costs(figures)
    return 0


def _network(arguments: Namespace) -> Network:
    folder = arguments.network
    return (
        read_sheets(folder / "nodes.csv", folder / "edges.csv").network if folder else networks.SIX
    )


def _growth(network: Network, copies: int, bits: int, as_json: bool) -> int:
    costs = [networks.cost_per_node(networks.tiled(network, n), bits) for n in (1, copies)]
    if as_json:
        display.print_json({"platform": "native", "key_bits": bits, "costs": costs})
    else:
        display.out.print(f"native: the mean node, with {bits}-bit keys and no tables")
        header = ("nodes", "ms per round", "bytes held")
        display.out.print(display.table(header, [list(cost.values()) for cost in costs], 0))
    return 0


def _measure(arguments: Namespace, sizes: list[int]) -> platforms.Figures:
    if arguments.uf2:
        return platforms.on_emulator(arguments.uf2, sizes, arguments.repeat or 1)
    if arguments.port:
        return platforms.on_board(arguments.port, sizes, arguments.repeat or 3)
    if arguments.micropython:
        return platforms.on_unix_port(sizes, arguments.repeat or 3)
    network = _network(arguments)
    figures = platforms.on_cpython(sizes, arguments.repeat or 51)
    printed_rounds = networks.printed_rounds(network)
    for bits, measured in figures["sizes"].items():
        measured.update(networks.time_to_result(network, bits), printed_rounds=printed_rounds)
        if "python_paillier" in measured:
            exchanges = printed_rounds * len(network.edges)
            measured["printed_seconds"] = exchanges * measured["python_paillier"] / 1e6
    return figures


def _show(figures: platforms.Figures) -> None:
    columns: list[dict[str, Any]] = list(figures["sizes"].values())
    rows: list[list[object]] = []
    for key, label in _TIMES.items():
        if key in columns[0]:
            rows.append([label + ", ms", *(column[key] / 1000 for column in columns)])
    for key, label in _OTHERS.items():
        if key in columns[0]:
            rows.append([label, *(column[key] for column in columns)])
    for label in columns[0]["speedups"]:
        rows.append([f"speed-up: {label}", *(f"{c['speedups'][label]}x" for c in columns)])
    display.out.print(f"{figures['platform']}: {figures['machine']}, back end {figures['arith']}")
    display.out.print(display.table(["key bits", *map(str, figures["sizes"])], rows))
    display.out.print(f"handshake, both ends: {figures['handshake'] / 1000:,.1f} ms")
    if "loop_bytes" in figures:
        display.out.print(f"allocated in an exponentiation's loop: {figures['loop_bytes']} bytes")


def _kernels(sizes: list[int], as_json: bool) -> int:
    if not find_spec("unicorn"):
        raise Failure("counting instructions needs Unicorn; run pip install unicorn")
    from ..bench.kernels import PROCESSORS, count_instructions

    counts = {name: {bits: count_instructions(name, bits) for bits in sizes} for name in PROCESSORS}
    if as_json:
        display.print_json({"platform": "emulated", "instructions": counts})
        return 0
    rows = [
        [name, bits, *found.values()] for name in counts for bits, found in counts[name].items()
    ]
    display.out.print("emulated: instructions under Unicorn, the most in 8 random operations")
    display.out.print(display.table(["kernel", "bits", *counts["cortex_m0"][sizes[0]]], rows))
    return 0
