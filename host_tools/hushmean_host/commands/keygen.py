"""hushmean keygen"""

from __future__ import annotations

from argparse import Namespace

from hushmean.crypto import SigningKey
from hushmean_node import storage

from ..fleet.create import new_key
from .display import err


def main(arguments: Namespace) -> int:
    if arguments.show:
        print(SigningKey(storage.read_key(str(arguments.key))).public.hex())
        return 0
    print(new_key(arguments.key).hex())
    err.print(f"Keep {arguments.key} secret. Share the identity above with the other owners.")
    return 0
