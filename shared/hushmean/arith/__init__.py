"""Modular arithmetic behind one interface, `ring.Ring`.

`modulo(m)` gives the integers modulo an odd `m`, `modulo_square(m)` those modulo its square,
and `NAME` says which back end serves them. Every back end returns the same numbers.
"""

from ..runtime import MICROPYTHON

try:
    if MICROPYTHON:
        from .thumb import NAME, modulo, modulo_square
    else:
        from .gmp import NAME, modulo, modulo_square
except (ImportError, SyntaxError):  # not installed, or assembly for another processor
    from .builtin import NAME, modulo, modulo_square

__all__ = ["NAME", "modulo", "modulo_square"]
