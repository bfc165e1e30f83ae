"""What a back end provides, and exponentiation in terms of it."""

from ..numbers.integers import bit_length
from ..runtime import end_slice

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Element = Any  # in whatever form the back end prefers


class Ring:
    """The integers modulo `modulus`, here on the interpreter's own integers.

    `multiply` and `square` return their result, and may build it in `out`, an element that the
    caller no longer needs. `out` may be one of the operands.
    """

    overhead = 160  # bytes of headers and padding on an element, at most
    window = 4  # bits of an exponent to a multiplication; each bit more doubles `power`'s table

    def __init__(self, modulus: int) -> None:
        self.modulus = modulus
        self.element_bytes = (bit_length(modulus) + 7) // 8 + self.overhead

    def load(self, value: int) -> "Element":
        return value % self.modulus

    def store(self, element: "Element") -> int:
        return int(element)

    def copy(self, element: "Element") -> "Element":
        return element + 0  # on MicroPython, a remainder keeps the dividend's memory

    def multiply(self, out: "Element", a: "Element", b: "Element") -> "Element":
        return a * b % self.modulus

    def square(self, out: "Element", a: "Element") -> "Element":
        return a * a % self.modulus

    def product(self, a: int, b: int) -> int:
        return a * b % self.modulus

    def tabulate(self, base: int, bits: int, memory: int, uses: int) -> "Any":
        """Something with `power(exponent)` and `table_bytes`, as comb.py has it."""
        from .comb import Comb

        return Comb(self, base, bits, memory, uses)

    def power(self, base: int, exponent: int) -> int:
        """Sliding-window exponentiation, in slices. Not constant-time."""
        if exponent == 0:
            return 1
        bits = bin(exponent)[2:].encode()
        width = 2 if len(bits) < 32 else self.window
        odd = [self.copy(self.load(base))]
        step = self.square(self.copy(odd[0]), odd[0])
        running = self.copy(odd[0])
        while len(odd) < 1 << (width - 1):
            running = self.multiply(running, running, step)
            odd.append(self.copy(running))
            end_slice()

        result = step = running = None  # a board needs their room
        at = 0
        while at < len(bits):
            end = at + 1
            if bits[at] & 1:
                end = min(at + width, len(bits))
                while not bits[end - 1] & 1:
                    end -= 1
            digit = 0
            while at < end:
                digit = digit << 1 | bits[at] & 1
                at += 1
                if result is not None:
                    result = self.square(result, result)
            if result is None:
                result = self.copy(odd[digit >> 1])
            elif digit:
                result = self.multiply(result, result, odd[digit >> 1])
            end_slice()
        return self.store(result)
