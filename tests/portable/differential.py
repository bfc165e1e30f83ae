"""Applies the link primitives to seeded inputs and prints the outputs, on either runtime."""

from hushmean.crypto import (
    Ccm,
    SigningKey,
    counter_key,
    counter_stream,
    expand,
    hmac,
    montgomery_form,
    verify,
    x25519,
    x25519_key,
    x25519_public,
)
from hushmean.crypto.drbg import Drbg

random = Drbg(b"differential")
for size in list(range(0, 140, 3)) + [255, 256, 1280, 4200]:
    key, data = random(16), random(size)
    print(hmac(data, key).hex(), expand(key, data, size % 99).hex())
    print(Ccm(key, 16).seal(random(13), data + b".", random(size % 40)).hex())
    print(bytes(counter_stream(counter_key(key), random(12), size + 1)).hex())
    signer = SigningKey(random(32))
    signature = signer.sign(data)
    print(
        signature.hex(), verify(signer.public, data, signature), verify(random(32), data, signature)
    )
    print(
        x25519(x25519_key(random(32)), random(32)).hex(),
        x25519_public(x25519_key(random(32))).hex(),
    )
    print(montgomery_form(signer.public).hex())
