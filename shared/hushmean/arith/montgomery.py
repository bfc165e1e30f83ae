"""Montgomery arithmetic on an assembly kernel. Products reuse their buffers and allocate nothing.

A number of `size` bytes is a little-endian bytearray, and R is 2^(8 size). A kernel is the four
routines of `words` and one processor's `rows`, which does all the quadratic work:

    rows(t, a, b, plan)   plan = (size, factor, skip); t has 2 size + 4 bytes

adds to t, for each word b[i], the row a * (b[i] * factor mod 2^32) * 2^(32 i), and then writes
that multiplier back to b[i]. With factor 1 that is a product. With a = n, b = t and
factor = -1/n it is Montgomery's reduction, and leaves the quotient in t's low half. With
skip = 4, row i starts at a[i + 1], which gives the off-diagonal half of a square.
"""

from struct import pack

from ..numbers.integers import bit_length, inverse
from .ring import Ring

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    Rows = Callable[[bytearray, bytearray, bytearray, bytes], object]
    Pair = tuple[bytearray, bytearray]


class _Engine:
    """One modulus, and the accumulator that products are built and reduced in."""

    def __init__(self, modulus: int, rows: "Rows", words: "Any") -> None:
        self.size = size = (bit_length(modulus) + 31) // 32 * 4
        self.wide = 2 * size + 4
        self.t = bytearray(self.wide)
        self.product_plan = pack("<III", size, 1, 0)
        self._triangle_plan = pack("<III", size, 1, 4)
        self._reduction_plan = pack("<III", size, inverse(-modulus, 1 << 32), 0)
        self._modulus = self.buffer(modulus)
        self._rows = rows
        self._words = words

    def buffer(self, value: int) -> bytearray:
        return bytearray(value.to_bytes(self.size, "little"))

    def multiply(self, a: bytearray, b: bytearray) -> None:
        self._words.clear(self.t, self.wide)
        self._rows(self.t, a, b, self.product_plan)

    def square(self, a: bytearray) -> None:
        t, words = self.t, self._words
        words.clear(t, self.wide)
        self._rows(t, a, a, self._triangle_plan)
        words.add(t, t, self.wide)
        words.add_squares(t, a, self.size)

    def reduce(self, out: bytearray) -> bytearray:
        self._rows(self.t, self._modulus, self.t, self._reduction_plan)
        self._words.settle(out, self.t, self._modulus, self.size)
        return out


class MontgomeryRing(Ring):
    """x is held as x R mod n."""

    def __init__(self, modulus: int, rows: "Rows", words: "Any") -> None:
        super().__init__(modulus)
        self._engine = _Engine(modulus, rows, words)

    def load(self, value: int) -> bytearray:
        return self._engine.buffer((value << 8 * self._engine.size) % self.modulus)

    def store(self, element: bytearray) -> int:
        one = self._engine.buffer(1)
        return int.from_bytes(self.multiply(one, element, one), "little")

    def copy(self, element: bytearray) -> bytearray:
        return bytearray(element)

    def multiply(self, out: bytearray, a: bytearray, b: bytearray) -> bytearray:
        self._engine.multiply(a, b)
        return self._engine.reduce(out)

    def square(self, out: bytearray, a: bytearray) -> bytearray:
        self._engine.square(a)
        return self._engine.reduce(out)


class MontgomeryPairRing(Ring):
    """Modulo n squared, in 5/8 of the work: x R is held as (a, b), meaning a - b n.

    Reducing a1 a2 modulo n gives u and a quotient m with a1 a2 = u R - m n. So the product over
    R is u - n (m + a1 b2 + a2 b1) / R, and that last division is needed only modulo n.
    """

    overhead = 48

    def __init__(self, root: int, rows: "Rows", words: "Any") -> None:
        super().__init__(root * root)
        self._root = root
        self._rows = rows
        self._words = words
        self._engine = _Engine(root, rows, words)
        self._cross = bytearray(self._engine.wide)

    def load(self, value: int) -> "Pair":
        engine = self._engine
        high, low = divmod(value % self.modulus << 8 * engine.size, self._root)
        return engine.buffer(low), engine.buffer(-high % self._root)

    def store(self, element: "Pair") -> int:
        one = self._engine.buffer(1), self._engine.buffer(0)
        a, b = [int.from_bytes(part, "little") for part in self.multiply(one, element, one)]
        return (a - b * self._root) % self.modulus

    def copy(self, element: "Pair") -> "Pair":
        return bytearray(element[0]), bytearray(element[1])

    def multiply(self, out: "Pair", a: "Pair", b: "Pair") -> "Pair":
        engine, cross = self._engine, self._cross
        self._words.clear(cross, engine.wide)
        self._rows(cross, a[0], b[1], engine.product_plan)
        self._rows(cross, a[1], b[0], engine.product_plan)
        engine.multiply(a[0], b[0])
        return self._reduce(out)

    def square(self, out: "Pair", a: "Pair") -> "Pair":
        engine, cross = self._engine, self._cross
        self._words.clear(cross, engine.wide)
        self._rows(cross, a[0], a[1], engine.product_plan)
        self._words.add(cross, cross, engine.wide)
        engine.square(a[0])
        return self._reduce(out)

    def _reduce(self, out: "Pair") -> "Pair":
        engine = self._engine
        engine.reduce(out[0])  # leaves m in the accumulator, corrected for any subtraction of n
        self._words.add(engine.t, self._cross, engine.wide)
        engine.reduce(out[1])
        return out


def passes_self_test(rows: "Rows", words: "Any") -> bool:
    """Compare with the interpreter's integers, on operands that carry at every word."""
    for n in ((1 << 160) - 47, (1 << 159) + 0x1234567):
        for ring in (MontgomeryRing(n, rows, words), MontgomeryPairRing(n, rows, words)):
            base = ring.modulus - 3**99 if n & 2 else ring.modulus - 1
            if ring.power(base, 0x1D3) != pow(base, 0x1D3, ring.modulus):
                return False
    return True
