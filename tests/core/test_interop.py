import random

import gmpy2
import pytest
from phe import paillier

from hushmean.paillier import PrivateKey, PublicKey

RANDOM = random.Random(1).randbytes
KEY = PrivateKey.generate(2048, RANDOM)
THEIR_PUBLIC = paillier.PaillierPublicKey(KEY.n)
THEIR_PRIVATE = paillier.PaillierPrivateKey(THEIR_PUBLIC, *KEY.numbers()[:2])


def test_the_primes_are_prime():
    assert all(gmpy2.is_prime(number) for number in KEY.numbers()[:4])


@pytest.mark.parametrize("value", [0, 777, -168, 1 << 1000])
def test_python_paillier_reads_ours(value):
    for encryptor in (KEY, PublicKey(KEY.n, KEY.base)):
        ours = paillier.EncryptedNumber(THEIR_PUBLIC, encryptor.encrypt(value, RANDOM))
        assert THEIR_PRIVATE.decrypt(ours) == value
        assert KEY.decrypt((ours * 3 + 5).ciphertext()) == 3 * value + 5


@pytest.mark.parametrize("value", [0, 777, -168, 1 << 1000])
def test_we_read_python_pailliers(value):
    theirs = THEIR_PUBLIC.encrypt(value).ciphertext()
    assert KEY.decrypt(theirs) == value
    combined = KEY.add(KEY.scale(theirs, -3), KEY.encrypt(5, RANDOM))
    assert THEIR_PRIVATE.decrypt(paillier.EncryptedNumber(THEIR_PUBLIC, combined)) == 5 - 3 * value
