"""GMP, through gmpy2."""

from gmpy2 import mpz, powmod

from .ring import Ring

NAME = "gmpy2"


class _GmpRing(Ring):
    def __init__(self, modulus: int) -> None:
        super().__init__(mpz(modulus))

    def copy(self, element: int) -> int:
        return element

    def product(self, a: int, b: int) -> int:
        return int(mpz(a) * b % self.modulus)

    def power(self, base: int, exponent: int) -> int:
        return int(powmod(base, exponent, self.modulus))


def modulo(modulus: int) -> Ring:
    return _GmpRing(modulus)


def modulo_square(root: int) -> Ring:
    return _GmpRing(root * root)
