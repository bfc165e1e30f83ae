"""AES-CCM (RFC 3610) with a 13-byte nonce, on the ECB and CBC modes that boards have."""

from cryptolib import aes

from .octets import same, xor

_ECB = 1
_CBC = 2


def _padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 16)


class Ccm:
    def __init__(self, key: bytes, tag_bytes: int) -> None:
        self._key = key
        self._tag_bytes = tag_bytes

    def seal(self, nonce: bytes, plaintext: bytes, header: bytes) -> bytes:
        return self._apply_keystream(nonce, plaintext, self._tag(nonce, plaintext, header))

    def open(self, nonce: bytes, sealed: bytes, header: bytes) -> "bytes | None":
        cut = len(sealed) - self._tag_bytes
        if cut < 0:
            return None
        opened = self._apply_keystream(nonce, sealed[:cut], sealed[cut:])
        plaintext = opened[:cut]
        return plaintext if same(opened[cut:], self._tag(nonce, plaintext, header)) else None

    def _tag(self, nonce: bytes, plaintext: bytes, header: bytes) -> bytes:
        flags = bool(header) << 6 | (self._tag_bytes - 2) << 2 | 1
        blocks = bytes([flags]) + nonce + len(plaintext).to_bytes(2, "big")
        if header:
            blocks += _padded(len(header).to_bytes(2, "big") + header)
        chain: bytes = aes(self._key, _CBC, bytes(16)).encrypt(blocks + _padded(plaintext))
        return chain[-16:][: self._tag_bytes]

    def _apply_keystream(self, nonce: bytes, text: bytes, tag: bytes) -> bytes:
        """Counter block 0 covers the tag, and the rest the text."""
        count = (len(text) + 31) // 16
        counters = bytearray((b"\x01" + nonce + b"\x00\x00") * count)
        for index in range(count):
            counters[16 * index + 14] = index >> 8
            counters[16 * index + 15] = index & 0xFF
        stream = aes(self._key, _ECB).encrypt(counters)
        return xor(text + tag, stream[16 : 16 + len(text)] + stream[: len(tag)])
