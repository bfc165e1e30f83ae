"""The random primes and base of a new Paillier key."""

from ..arith import modulo, modulo_square
from ..numbers.integers import inverse, random_between, random_bits
from ..runtime import end_slice

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..numbers.integers import Random

_CANDIDATE_BITS = 16  # a key takes a few hundred candidates, far below 2^16
_SIEVE_BELOW = 1000


def _small_primes() -> "list[int]":
    """Below 1,000, the first eleven primes are enough to sieve with."""
    found: list[int] = []
    for candidate in range(2, _SIEVE_BELOW):
        if all(candidate % prime for prime in found[:11]):
            found.append(candidate)
    return found


def is_probably_prime(candidate: int, rounds: int, random: "Random") -> bool:
    """Miller and Rabin's test. Any odd composite passes a round at most one time in four."""
    ring = modulo(candidate)
    odd, twos = candidate - 1, 0
    while not odd & 1:
        odd, twos = odd >> 1, twos + 1
    for _ in range(rounds):
        x = ring.power(random_between(random, 2, candidate - 2), odd)
        if x == 1:
            continue
        for _ in range(twos):
            if x == candidate - 1:
                break
            x = ring.product(x, x)
        else:
            return False
    return True


def random_prime(bits: int, level: int, random: "Random", factor: int = 1) -> int:
    """A prime 2 * factor * odd + 1 with its top two bits set, so that two make 2 * bits.

    It is composite with a chance below 2^-level. The rounds are those of the worst case, since
    the average-case bounds are for uniform candidates and these come from a progression.
    """
    rounds = (level + _CANDIDATE_BITS + 1) // 2
    small = _small_primes()
    while True:
        end_slice()
        start = random_bits(random, bits) | 3 << (bits - 2)
        candidate = 2 * factor * (start // (2 * factor) | 1) + 1
        if (
            candidate >> (bits - 2) == 3
            and all(candidate % prime for prime in small)
            and is_probably_prime(candidate, rounds, random)
        ):
            return candidate


def _of_order(order: int, prime: int, random: "Random") -> int:
    """A random element of that order modulo the prime's square."""
    while True:
        element = modulo(prime).power(random_between(random, 2, prime - 2), (prime - 1) // order)
        if element != 1:
            return modulo_square(prime).power(element, prime)


def key_numbers(bits: int, order_bits: int, random: "Random") -> "tuple[int, int, int, int, int]":
    """p, q, the base's order modulo each one's square, and the base."""
    level = order_bits // 2
    p_order = q_order = random_prime(order_bits, level, random)
    while q_order == p_order:
        q_order = random_prime(order_bits, level, random)
    p, q = [random_prime(bits // 2, level, random, order) for order in (p_order, q_order)]
    p_base, q_base = _of_order(p_order, p, random), _of_order(q_order, q, random)
    base = q_base + q * q * ((p_base - q_base) * inverse(q * q, p * p) % (p * p))
    return p, q, p_order, q_order, base
