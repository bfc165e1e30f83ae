"""hushmean keygen"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path

from hushmean.crypto import SigningKey
from hushmean_node.device import storage

from ..fleet.create import new_key
from ..terminal.display import err


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "key", type=Path, nargs="?", default=Path("key.json"), help="default: %(default)s"
    )
    parser.add_argument("--show", action="store_true", help="print an existing key's identity")


def main(arguments: Namespace) -> int:
    if arguments.show:
        print(SigningKey(storage.read_key(str(arguments.key))).public.hex())
        return 0
    print(new_key(arguments.key).hex())
    err.print(f"Keep {arguments.key} secret. Share the identity above with the other owners.")
    return 0
