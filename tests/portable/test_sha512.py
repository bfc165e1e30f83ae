"""Our SHA-512 against Adafruit's, which was written apart and also runs on a board."""

from adafruit_hashlib._sha512 import sha512 as adafruit_sha512

from hushmean.crypto.drbg import Drbg
from hushmean.crypto.sha512 import sha512

# Each side of where the padding needs another block, and of where a block ends.
SIZES = [0, 1, 32, 64, 1280] + [at + n for at in (112, 128, 240, 256) for n in (-1, 0, 1)]


def test_sha512_agrees_with_adafruits():
    random = Drbg(b"sha512")
    for size in SIZES:
        for message in (random(size), bytes(size), b"\xff" * size):
            assert sha512(message) == adafruit_sha512(message).digest(), size
