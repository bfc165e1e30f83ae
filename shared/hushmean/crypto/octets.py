"""Byte strings, handled as integers because that loop runs in C."""


def xor(a: bytes, b: bytes) -> bytes:
    return (int.from_bytes(a, "big") ^ int.from_bytes(b, "big")).to_bytes(len(a), "big")


def same(a: bytes, b: bytes) -> bool:
    """Compare tags without stopping at the first difference."""
    difference = len(a) ^ len(b)
    for x, y in zip(a, b):
        difference |= x ^ y
    return difference == 0
