from hushmean.crypto import (
    Ccm,
    SigningKey,
    expand,
    hmac,
    montgomery_form,
    verify,
    x25519,
    x25519_key,
    x25519_public,
)
from hushmean.crypto.drbg import Drbg
from hushmean.errors import Dropped, InputError
from hushmean.link.edhoc import Edhoc, Party
from hushmean.link.identity import pair_key

from .support import error_of, vectors


def flipped(data, at):
    return data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]


def test_hmac():
    for key, message, tag in vectors("RFC 4231"):
        assert hmac(key, message) == tag


def test_hkdf():
    for material, salt, info, output in vectors("RFC 5869"):
        assert expand(hmac(salt, material), info, len(output)) == output


def test_drbg():
    for entropy, nonce, output in vectors("NIST CAVP"):
        generator = Drbg(entropy + nonce)
        generator(len(output))
        assert generator(len(output)) == output


def test_ccm():
    for key, nonce, header, plaintext, sealed in vectors("RFC 3610"):
        cipher = Ccm(key, len(sealed) - len(plaintext))
        assert cipher.seal(nonce, plaintext, header) == sealed
        assert cipher.open(nonce, sealed, header) == plaintext
        assert cipher.open(nonce, sealed, flipped(header, 0)) is None
        assert cipher.open(nonce, sealed[:5], header) is None
        for at in range(len(sealed)):
            assert cipher.open(nonce, flipped(sealed, at), header) is None


def test_x25519():
    for scalar, point, output in vectors("RFC 7748"):
        assert x25519(x25519_key(scalar), point) == output
    error_of(ValueError, x25519, x25519_key(bytes(range(32))), bytes(32))


def test_ed25519():
    order = (1 << 252) + 27742317777372353535851937790883648493
    for seed, public, message, signature in vectors("RFC 8032"):
        key = SigningKey(seed)
        assert key.public == public
        assert key.sign(message) == signature
        assert verify(public, message, signature)
        assert not verify(public, message + b"!", signature)
        assert not verify(public, message, flipped(signature, 0))
        assert not verify(public, message, signature[:63])
        assert not verify(flipped(public, 0), message, signature)
        unreduced = int.from_bytes(signature[32:], "little") + order
        assert not verify(public, message, signature[:32] + unreduced.to_bytes(32, "little"))


def test_a_pair_shares_a_key_that_a_third_identity_lacks():
    a, b, c = [SigningKey(bytes([number]) * 32) for number in range(3)]
    assert montgomery_form(a.public) == x25519_public(a.scalar)
    assert pair_key(a, b.public, b"fleet") == pair_key(b, a.public, b"fleet")
    assert pair_key(a, b.public, b"fleet") != pair_key(c, a.public, b"fleet")
    assert pair_key(a, b.public, b"fleet") != pair_key(a, b.public, b"other")
    assert "not a usable" in error_of(InputError, pair_key, a, b"\x01" + bytes(31), b"")


def edhoc_ends():
    rows = vectors("RFC 9529 parties")
    keys = [SigningKey(row[0]) for row in rows]
    i, r = [Party(key.public, row[2], row[3], row[3], row[4]) for key, row in zip(keys, rows)]
    return Edhoc(keys[0], i, r, rows[0][1]), Edhoc(keys[1], r, i, rows[1][1])


def test_edhoc_follows_the_published_trace():
    ((first, second, third, secret),) = vectors("RFC 9529 trace")
    initiator, responder = edhoc_ends()
    assert initiator.start() == first
    assert responder.respond(first) == second
    assert initiator.finish(second) == third
    responder.accept(third)
    assert initiator.export(0, b"", 16) == responder.export(0, b"", 16) == secret


def test_edhoc_refuses_altered_messages():
    ((first, second, third, _),) = vectors("RFC 9529 trace")
    for at in (0, 5, 35, len(second) - 1):
        error_of(Dropped, edhoc_ends()[0].finish, flipped(second, at))
    for altered in (flipped(third, 5), third[:-1], third + b"\x00"):
        responder = edhoc_ends()[1]
        responder.respond(first)
        error_of(Dropped, responder.accept, altered)
    error_of(Dropped, edhoc_ends()[1].respond, first[:4] + bytes(32) + first[36:])
