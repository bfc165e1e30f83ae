from hushmean.crypto.drbg import Drbg
from hushmean.errors import InputError, Overflow
from hushmean.numbers.integers import bit_length
from hushmean.paillier import PrivateKey, PublicKey, order_bits

from .support import error_of

random = Drbg(b"paillier")
key = PrivateKey.generate(512, random)
public = PublicKey(key.n, key.base)


def test_a_key_has_the_promised_shape():
    p, q, p_order, q_order, base = key.numbers()
    assert (bit_length(p * q), bit_length(p_order), bit_length(q_order)) == (512, 56, 56)
    assert pow(base, p_order * q_order, (p * q) ** 2) == 1
    assert base % p != 1 and base % q != 1
    assert (order_bits(2048), order_bits(3072)) == (224, 256)
    error_of(InputError, PrivateKey.generate, 128, random)


def test_signed_plaintexts_come_back():
    for plaintext in (0, 1, -1, 1 << 100, -(1 << 100)):
        for encryptor in (key, public):
            ciphertext = encryptor.encrypt(plaintext, random)
            assert key.decrypt(ciphertext) == plaintext
            assert key.decrypt_small(ciphertext, 1 << 100) == plaintext  # one prime
            assert key.decrypt_small(ciphertext, 1 << 300) == plaintext  # both


def test_addition_and_scaling():
    a, b = key.encrypt(-777, random), public.encrypt(168, random)
    for factor in (0, 1, 99, -99, 1 << 127):
        assert key.decrypt(public.scale(public.add(a, b), factor)) == -609 * factor


def test_every_encryption_is_fresh_even_when_prepared():
    assert public.prepare(random)
    assert not public.prepare(random)
    assert len({encryptor.encrypt(5, random) for encryptor in (public, public, key, key)}) == 4


def test_tables_change_no_ciphertext():
    for plain, fast in ((key, PrivateKey(*key.numbers())), (public, PublicKey(key.n, key.base))):
        assert 0 < fast.build_tables(4000, 100) <= 4000
        assert fast.encrypt(7, Drbg(b"same")) == plain.encrypt(7, Drbg(b"same"))


def test_overflow_is_an_error():
    largest = public.encrypt(key.n // 3, random)
    error_of(Overflow, public.encrypt, key.n // 3 + 1, random)
    error_of(Overflow, key.decrypt, public.add(largest, public.encrypt(1, random)))
    error_of(Overflow, key.decrypt_small, public.encrypt(-1001, random), 1000)
    error_of(Overflow, key.decrypt_small, pow(3, key.n, key.n**2), 1000)  # outside the subgroup
    error_of(Overflow, key.decrypt, key.numbers()[0])
