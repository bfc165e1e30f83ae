"""AES-CCM (RFC 3610) with a 13-byte nonce, and key streams, on the modes that boards have."""

from cryptolib import aes

from .. import const
from .mac import same

_ECB = const(1)
_CBC = const(2)
_PIECE = const(112)  # bytes at a time, so that only the result needs a long stretch of free heap


def counter_stream(key: bytes, nonce: bytes, size: int) -> bytes:
    """AES in counter mode, as CCM would encrypt zeros under a 12-byte nonce. Up to 1 MB."""
    blocks = bytearray((b"\x02" + nonce + bytes(3)) * ((size + 15) // 16))
    for end in range(16, len(blocks) + 1, 16):
        blocks[end - 2], blocks[end - 1] = end >> 12, end >> 4 & 0xFF
    aes(key, _ECB).encrypt(blocks, blocks)
    return memoryview(blocks)[:size]  # type: ignore[return-value]


def key_stream(key: bytes, vector: int, blocks: int) -> bytes:
    """AES in output feedback mode, which boards have only as CBC over zeros."""
    stream: bytes = aes(key, _CBC, vector.to_bytes(16, "big")).encrypt(bytes(16 * blocks))
    return stream


class Ccm:
    def __init__(self, key: bytes, tag_bytes: int) -> None:
        self._key = key
        self._tag_bytes = tag_bytes

    def seal(self, nonce: bytes, plaintext: bytes, header: bytes) -> bytes:
        return b"".join(self._run(nonce, plaintext, len(plaintext), header, False))

    def open(self, nonce: bytes, sealed: bytes, header: bytes) -> "bytes | None":
        size = len(sealed) - self._tag_bytes
        if size < 0:
            return None
        pieces = self._run(nonce, sealed, size, header, True)
        return b"".join(pieces) if same(pieces.pop(), sealed[size:]) else None

    def _run(
        self, nonce: bytes, text: bytes, size: int, header: bytes, sealed: bool
    ) -> "list[bytes]":
        """The first `size` bytes under the keystream, in pieces, and last the tag.

        It calls no Python function: this is the deepest that a Pico's small stack has to reach.
        """
        flags = bool(header) << 6 | (self._tag_bytes - 2) << 2 | 1
        chain = bytes([flags]) + nonce + size.to_bytes(2, "big")
        if header:
            chain += len(header).to_bytes(2, "big") + header + bytes((14 - len(header)) % 16)
        mac, cipher = aes(self._key, _CBC, bytes(16)), aes(self._key, _ECB)
        chain = mac.encrypt(chain)
        counter, pieces, number = b"\x01" + nonce + b"\x00\x00", [], int.from_bytes
        for at in range(0, size, _PIECE):
            piece = text[at : min(at + _PIECE, size)]
            stream = bytearray(counter * ((len(piece) + 15) // 16))
            for end in range(16, len(stream) + 1, 16):
                stream[end - 2], stream[end - 1] = at + end >> 12, at + end >> 4 & 0xFF
            mixed = number(piece, "big") ^ number(cipher.encrypt(stream)[: len(piece)], "big")
            pieces.append(mixed.to_bytes(len(piece), "big"))
            chain = mac.encrypt((pieces[-1] if sealed else piece) + bytes(-len(piece) % 16))
        tag = number(chain[-16:], "big") ^ number(cipher.encrypt(counter), "big")
        pieces.append(tag.to_bytes(16, "big")[: self._tag_bytes])
        return pieces
