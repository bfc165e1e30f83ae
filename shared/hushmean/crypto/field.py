"""The field under Curve25519."""

from ..arith import modulo

P = (1 << 255) - 19

power = modulo(P).power


def invert(value: int) -> int:
    return power(value, P - 2)


def montgomery_form(public: bytes) -> bytes:
    """The X25519 point that corresponds to an Ed25519 public key (RFC 7748, section 4.1)."""
    y = int.from_bytes(public, "little") & (1 << 255) - 1
    return ((1 + y) * invert(1 - y) % P).to_bytes(32, "little")
