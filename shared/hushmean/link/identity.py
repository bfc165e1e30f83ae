"""A node's long-term Ed25519 key, and what follows from it."""

from hashlib import sha256

from ..crypto import SigningKey, hmac, montgomery_form, x25519
from ..errors import InputError

SEED_BYTES = 32


def node_id(public: bytes) -> bytes:
    """The four bytes that stand for an identity on the wire. `check` makes sure they differ."""
    return sha256(public).digest()[:4]


def pair_key(key: SigningKey, peer: bytes, context: bytes) -> bytes:
    """A key that only these two identities can compute, before they have exchanged a byte."""
    try:
        return hmac(context, x25519(key.scalar, montgomery_form(peer)))
    except ValueError:
        raise InputError("identity %s is not a usable Ed25519 key" % peer.hex())
