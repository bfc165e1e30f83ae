"""GMP, through gmpy2. Large numbers get half-size tables, and OpenSSL's powers."""

from typing import Any

from gmpy2 import bit_mask, gcd, invert, mpz, powmod

from .comb import shape
from .ring import Ring

try:
    from .cpython_libcrypto import Modulus
except ImportError:
    Modulus = None  # type: ignore[assignment,misc]

NAME = "gmpy2"

_LARGE = 1024  # bits, below which the interpreter's share would undo either gain


class _GmpRing(Ring):
    def __init__(self, modulus: int) -> None:
        super().__init__(mpz(modulus))
        suits = Modulus is not None and modulus & 1 and modulus.bit_length() >= _LARGE
        self._openssl = Modulus(self.modulus) if suits else None

    def copy(self, element: int) -> int:
        return element

    def product(self, a: int, b: int) -> int:
        return int(mpz(a) * b % self.modulus)

    def power(self, base: int, exponent: int) -> int:
        if self._openssl:
            return self._openssl.power(base, exponent)
        return int(powmod(base, exponent, self.modulus))


class _SquareRing(_GmpRing):
    def __init__(self, root: int) -> None:
        super().__init__(root * root)
        self._root = mpz(root)

    def tabulate(self, base: int, bits: int, memory: int, uses: int) -> Any:
        if gcd(base, self._root) != 1:  # only a hostile neighbour's
            return super().tabulate(base, bits, memory, uses)
        return _SplitComb(self, self._root, base, bits, memory, uses)


class _SplitComb:
    """comb.py's comb, with each entry held as low (1 + rest n).

    Only the half-size `low` is multiplied in. The other factors multiply by adding their `rest`s,
    and are applied once, at the end. The two lie side by side in one number: one miss of the cache.
    """

    def __init__(self, ring: Ring, n: Any, base: int, bits: int, memory: int, uses: int) -> None:
        self._n, self._modulus = n, ring.modulus
        self._teeth, blocks, self._columns = shape(bits, memory // ring.element_bytes, uses)
        self.table_bytes = blocks * ((1 << self._teeth) - 1) * ring.element_bytes
        self._tables: list[list[Any]] = []  # the highest block first
        tooth, width = base % ring.modulus, n.bit_length()
        for _ in range(blocks):
            entries = [(1, 0, 1)]  # low, rest, and the inverse of low
            for _ in range(self._teeth):
                high, by_low = divmod(tooth, n)
                by_inverse = invert(by_low, n)
                by_rest = high * by_inverse % n
                for low, rest, inverse in entries[:]:
                    carry, low = divmod(low * by_low, n)
                    inverse = inverse * by_inverse % n
                    entries.append((low, (rest + by_rest + carry * inverse) % n, inverse))
                tooth = powmod(tooth, 1 << self._columns, ring.modulus)
            self._tables.insert(0, [rest << width | low for low, rest, _ in entries])

    def power(self, exponent: int) -> Any:
        n, modulus, columns = self._n, self._modulus, self._columns
        span, width = self._teeth * columns, n.bit_length()
        bits, lower = f"{exponent:0{span * len(self._tables)}b}", bit_mask(width)
        result, rest = mpz(1), mpz(0)
        for column in range(columns):
            result, rest, at = result * result % modulus, rest + rest, column
            for table in self._tables:
                entry = table[int(bits[at : at + span : columns], 2)]
                result = result * (entry & lower) % modulus
                rest += entry >> width
                at += span
        return (result + result % n * rest % n * n) % modulus


def modulo(modulus: int) -> Ring:
    return _GmpRing(modulus)


def modulo_square(root: int) -> Ring:
    return _SquareRing(root) if root.bit_length() >= _LARGE else _GmpRing(root * root)
