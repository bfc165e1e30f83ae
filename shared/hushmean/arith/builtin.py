"""The interpreter's own integers."""

from .ring import Ring

NAME = "builtin"


def modulo(modulus: int) -> Ring:
    return Ring(modulus)


def modulo_square(root: int) -> Ring:
    return Ring(root * root)
