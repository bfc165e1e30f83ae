"""EDHOC (RFC 9528): method 0 (signatures on both sides), cipher suite 0, no external data.

Each end knows the other's credential beforehand, so every message has one valid layout and
is compared with it instead of being parsed.
"""

from hashlib import sha256

from .. import const
from ..crypto import Ccm, SigningKey, expand, hmac, verify, x25519, x25519_key, x25519_public
from ..errors import Dropped

_METHOD_AND_SUITE = b"\x00\x00"
_TAG_BYTES = const(8)
_EMPTY = b"\x40"  # as a byte string
_32_BYTES = b"\x58\x20"  # the head of a key, a share or a hash


def _head(major: int, value: int) -> bytes:
    """A CBOR item's head, for values below 65536."""
    if value < 24:
        return bytes((major << 5 | value,))
    if value < 256:
        return bytes((major << 5 | 24, value))
    return bytes((major << 5 | 25, value >> 8, value & 255))


def _bstr(data: bytes) -> bytes:
    return _head(2, len(data)) + data


def _unwrap(message: bytes, before: bytes, size: int, after: bytes = b"") -> bytes:
    """The byte string of `size` in a message that must be exactly before, that string, after."""
    before += _head(2, size)
    content = message[len(before) : len(before) + size]
    if len(content) != size or message != before + content + after:
        raise Dropped("bad-handshake")
    return content


def _kdf(key: bytes, label: int, context: bytes, length: int) -> bytes:
    """`context` is a byte string already."""
    return expand(key, _head(0, label) + context + _head(0, length), length)


def _hash(data: bytes) -> bytes:
    """As a byte string, which is how the transcript is nearly always wanted."""
    return _32_BYTES + sha256(data).digest()


class Party:
    """One end's public description, each field already CBOR but for `public`."""

    def __init__(
        self, public: bytes, cred: bytes, id_cred: bytes, compact_id: bytes, connection: bytes
    ) -> None:
        self.public = public
        self.cred = cred
        self.id_cred = id_cred
        self.compact_id = compact_id
        self.connection = connection

    @classmethod
    def pinned(cls, public: bytes, kid: bytes, initiator: bool) -> "Party":
        """A raw key in a claims set, {cnf: {COSE_Key: {kty: OKP, kid, crv: Ed25519, x}}}."""
        kid = _bstr(kid)
        cred = b"\xa1\x08\xa1\x01\xa4\x01\x01\x02" + kid + b"\x20\x06\x21" + _32_BYTES + public
        connection = b"\x00" if initiator else b"\x01"
        return cls(public, cred, b"\xa1\x04" + kid, kid, connection)


class Edhoc:
    """One run. The initiator calls `start`, then `finish`; the responder `respond`, `accept`."""

    def __init__(self, key: SigningKey, me: Party, peer: Party, ephemeral: bytes) -> None:
        self._key = key
        self._me = me
        self._peer = peer
        self._ephemeral = x25519_key(ephemeral)
        self._share = x25519_public(self._ephemeral)
        self._transcript = self._prk = self._exporter = b""

    def start(self) -> bytes:
        """Write message_1."""
        return _METHOD_AND_SUITE + _32_BYTES + self._share + self._me.connection

    def respond(self, message_1: bytes) -> bytes:
        """Read message_1 and write message_2."""
        share = _unwrap(message_1, _METHOD_AND_SUITE, 32, self._peer.connection)
        self._agree(share, self._share, message_1)
        plaintext = self._prove(2, self._me.connection)
        ciphertext = self._mask(plaintext)
        self._absorb(plaintext, self._me)
        return _bstr(self._share + ciphertext)

    def finish(self, message_2: bytes) -> bytes:
        """Read message_2 and write message_3."""
        size = 32 + len(self._peer.connection + self._peer.compact_id) + 66
        content = _unwrap(message_2, b"", size)
        self._agree(content[:32], content[:32], self.start())
        self._check(2, self._peer.connection, self._mask(content[32:]))
        plaintext = self._prove(6, b"")
        cipher, nonce, header = self._third_cipher()
        self._absorb(plaintext, self._me)
        self._conclude()
        return _bstr(cipher.seal(nonce, plaintext, header))

    def accept(self, message_3: bytes) -> None:
        """Read message_3."""
        sealed = _unwrap(message_3, b"", len(self._peer.compact_id) + 66 + _TAG_BYTES)
        cipher, nonce, header = self._third_cipher()
        self._check(6, b"", cipher.open(nonce, sealed, header) or b"")
        self._conclude()

    def export(self, label: int, context: bytes, length: int) -> bytes:
        return _kdf(self._exporter, label, _bstr(context), length)

    def _agree(self, peer_share: bytes, responder_share: bytes, message_1: bytes) -> None:
        try:
            secret = x25519(self._ephemeral, peer_share)
        except ValueError:
            raise Dropped("bad-handshake")
        self._transcript = _hash(_32_BYTES + responder_share + _hash(message_1))
        self._prk = hmac(self._transcript[2:], secret)

    def _mask(self, text: bytes) -> bytes:
        stream = _kdf(self._prk, 0, self._transcript, len(text))
        return (int.from_bytes(text, "big") ^ int.from_bytes(stream, "big")).to_bytes(
            len(text), "big"
        )

    def _signed_data(self, label: int, connection: bytes, signer: Party) -> bytes:
        external = self._transcript + signer.cred
        mac = _kdf(self._prk, label, _bstr(connection + signer.id_cred + external), 32)
        return b"\x84\x6aSignature1" + _bstr(signer.id_cred) + _bstr(external) + _32_BYTES + mac

    def _prove(self, label: int, connection: bytes) -> bytes:
        signature = self._key.sign(self._signed_data(label, connection, self._me))
        return connection + self._me.compact_id + _bstr(signature)

    def _check(self, label: int, connection: bytes, plaintext: bytes) -> None:
        peer = self._peer
        signature = _unwrap(plaintext, connection + peer.compact_id, 64)
        if not verify(peer.public, self._signed_data(label, connection, peer), signature):
            raise Dropped("bad-handshake")
        self._absorb(plaintext, peer)

    def _absorb(self, plaintext: bytes, sender: Party) -> None:
        self._transcript = _hash(self._transcript + plaintext + sender.cred)

    def _third_cipher(self) -> "tuple[Ccm, bytes, bytes]":
        return (
            Ccm(_kdf(self._prk, 3, self._transcript, 16), _TAG_BYTES),
            _kdf(self._prk, 4, self._transcript, 13),
            b"\x83\x68Encrypt0" + _EMPTY + self._transcript,
        )

    def _conclude(self) -> None:
        self._exporter = _kdf(_kdf(self._prk, 7, self._transcript, 32), 10, _EMPTY, 32)
        del self._ephemeral, self._prk
