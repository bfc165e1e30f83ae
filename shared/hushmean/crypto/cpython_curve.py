"""The curve on CPython, from the quickest library that is there. Both give the same bytes."""

from typing import TYPE_CHECKING

try:
    from .cpython_sodium import NAME, SigningKey, verify, x25519, x25519_key, x25519_public
except ImportError:
    if not TYPE_CHECKING:
        from .cpython_openssl import NAME, SigningKey, verify, x25519, x25519_key, x25519_public

__all__ = [
    "NAME",
    "SigningKey",
    "montgomery_form",
    "shelve",
    "verify",
    "x25519",
    "x25519_key",
    "x25519_public",
]

_P = (1 << 255) - 19


def montgomery_form(public: bytes) -> bytes:
    """The X25519 point that corresponds to an Ed25519 public key (RFC 7748, section 4.1)."""
    y = int.from_bytes(public, "little") & (1 << 255) - 1
    inverse = pow(1 - y, -1, _P) if (1 - y) % _P else 0
    return ((1 + y) * inverse % _P).to_bytes(32, "little")


def shelve() -> None:
    """Only a board is short of room for the curve's code."""
