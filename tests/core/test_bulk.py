"""The ciphers of long vectors, by the calls of both new and old releases of `cryptography`."""

import random

import pytest
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from hushmean.crypto import counter_key, counter_stream, cpython_bulk
from hushmean.crypto.cpython_bulk import Gcm, Words

KEY = bytes(range(16))


@pytest.fixture(autouse=True, params=["installed", "old"])
def release(request, monkeypatch):
    if request.param == "old":
        for name in ("_TAKES_VIEWS", "_RESETS", "_SEALS_IN_PLACE"):
            monkeypatch.setattr(cpython_bulk, name, False)


@pytest.mark.parametrize("first", [0, 9], ids=["unsought", "sought"])
def test_words_are_the_portable_stream_wherever_the_last_were_left(first):
    words = Words(KEY)
    for label, counts in [(first, [1]), (7, [3, 0, 20_001, 1]), (1 << 95, [2]), (7, [5])]:
        if label:
            words.seek(label)
        taken = b"".join(words.take(count).tobytes() for count in counts)
        assert taken == counter_stream(counter_key(KEY), label.to_bytes(12), 8 * sum(counts))


@pytest.mark.parametrize("size", [1, 128_208])
def test_a_record_is_its_header_and_then_the_librarys_ciphertext(size):
    content, nonce, header = random.Random(size).randbytes(size), bytes(range(12)), b"header"
    record = Gcm(KEY).record(nonce, content, header)
    assert record == header + AESGCM(KEY).encrypt(nonce, content, header)
    assert Gcm(KEY).open(nonce, memoryview(record)[len(header) :], header) == content
