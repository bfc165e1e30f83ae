"""Random primes for Paillier keys."""

from .arith import modulo
from .integers import random_between, random_bits, small_primes
from .runtime import end_slice

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .integers import Random

# For candidates drawn at random, 12 Miller-Rabin rounds err less often than 2^-112 from 224
# bits up (Damgard, Landrock and Pomerance's bound). Nothing here tests a peer's number.
_ROUNDS = 12
_SIEVE_BELOW = 1000


def _passes_miller_rabin(candidate: int, random: "Random") -> bool:
    ring = modulo(candidate)
    odd, twos = candidate - 1, 0
    while not odd & 1:
        odd, twos = odd >> 1, twos + 1
    for _ in range(_ROUNDS):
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


def random_prime(bits: int, random: "Random", factor: int = 1) -> int:
    """A prime 2 * factor * odd + 1 with its top two bits set, so that two make 2 * bits."""
    small = small_primes(_SIEVE_BELOW)
    while True:
        end_slice()
        start = random_bits(random, bits) | 3 << (bits - 2)
        candidate = 2 * factor * (start // (2 * factor) | 1) + 1
        if (
            candidate >> (bits - 2) == 3
            and all(candidate % prime for prime in small)
            and _passes_miller_rabin(candidate, random)
        ):
            return candidate
