"""Simulated fleets with one seed make the same keys and handshakes. Work each out only once.

Every input is part of what is looked up, so a run's bytes are what they would have been.
"""

from functools import cache, lru_cache

from hushmean.crypto import SigningKey
from hushmean.crypto.drbg import Drbg
from hushmean.link import edhoc, identity
from hushmean.paillier import primes

recent = lru_cache(20_000)


def remember(patch):
    patch(primes, "_small_primes", cache(primes._small_primes))
    patch(primes, "key_numbers", _by_seed(primes.key_numbers))
    patch(SigningKey, "sign", _by_signer(SigningKey.sign))
    patch(identity, "montgomery_form", recent(identity.montgomery_form))
    for name in ("verify", "x25519", "x25519_key"):
        patch(edhoc, name, recent(getattr(edhoc, name)))


def _by_seed(key_numbers):
    made = {}

    def remembered(bits, order_bits, random):
        if type(random) is not Drbg:
            return key_numbers(bits, order_bits, random)
        inputs = (bits, order_bits, *vars(random).values())
        if inputs not in made:
            made[inputs] = key_numbers(bits, order_bits, random), dict(vars(random))
        numbers, state = made[inputs]
        vars(random).update(state)
        return numbers

    return remembered


def _by_signer(sign):
    made = {}

    def remembered(key, message):
        inputs = key.public, message
        if inputs not in made:
            made[inputs] = sign(key, message)
        return made[inputs]

    return remembered
