"""Wire protocol version 1: the datagram header and the field encodings (docs/protocol.md)."""

from .. import const
from ..errors import Dropped, Violation

VERSION = 1
HEADER_BYTES = 7
MAX_DATAGRAM = 1280
MAX_RECORD = 128_300  # a longer one, which only a stream carries; AWS's broker takes 131,072

# Kinds of datagram.
SEALED = 0
KNOCK = 1
CHALLENGE = 2
EDHOC_1 = 3
EDHOC_2 = 4
EDHOC_3 = 5

# Kinds of message inside a sealed datagram.
KEY = 1
STAGE = 2
QUERY = 3
REPLY = 4
FLOW = 5
DONE = 6
ANSWER = 7
REST = 8
WAVE = 9
ECHO = 10
ROLL = 11
UP = 12
GO = 13
SEED = 14
TIME = 15
PART = 16

GOODBYE = 2  # in a REST, where 1 means until the next call

_MAX_COUNT_BYTES = const(8)


def header(kind: int, fleet_tag: bytes, sender: bytes) -> bytes:
    return bytes([VERSION << 4 | kind]) + fleet_tag + sender


def kind_of(datagram: bytes, fleet_tag: bytes, longest: int) -> int:
    """If its header is one of this fleet's."""
    if not HEADER_BYTES < len(datagram) <= longest:
        raise Dropped("oversized" if len(datagram) > longest else "truncated")
    kind = datagram[0] ^ VERSION << 4
    if kind > EDHOC_3:
        raise Dropped("wrong-version")
    if datagram[1:3] != fleet_tag:
        raise Dropped("wrong-fleet")
    return kind


def count(value: int, highest: int = 0) -> bytes:
    """A small natural number, seven bits to the byte, lowest first; as long as `highest` is."""
    if value < 128 > highest:
        return bytes((value,))
    encoded = []
    while value > 127 or highest > 127:
        encoded.append(value & 127 | 128)
        value, highest = value >> 7, highest >> 7
    encoded.append(value)
    return bytes(encoded)


def counts(values: "tuple[int, ...]") -> bytes:
    return bytes(values) if max(values) < 128 else b"".join(map(count, values))


def width(limit: int) -> int:
    """The bytes that any magnitude up to `limit` fits in."""
    return (len("%x" % abs(limit)) + 1) // 2 if limit else 0


def integer(value: int, size: int) -> bytes:
    """Twice `size` plus the sign, then the magnitude in `size` bytes.

    The size comes from the settings and never from a private value, which a wiretap would
    otherwise read off the datagram's length.
    """
    return count(2 * size + (value < 0)) + abs(value).to_bytes(size, "big")


class Reader:
    """Takes fields off a message. One that is cut short or runs on is a Violation."""

    def __init__(self, data: bytes, at: int = 0) -> None:
        self._data = data
        self.at = at

    def take(self, size: int) -> bytes:
        start, self.at = self.at, self.at + size
        if self.at > len(self._data):
            raise Violation("malformed-message")
        return self._data[start : self.at]

    def count(self) -> int:
        data, at = self._data, self.at
        if at < len(data) and (value := data[at]) < 128:
            self.at = at + 1
            return value
        value = shift = 0
        for byte in data[at : at + _MAX_COUNT_BYTES]:
            self.at += 1
            if byte < 128:
                return value | byte << shift
            value |= byte - 128 << shift
            shift += 7
        raise Violation("malformed-message")

    def stage(self) -> "tuple[int, int, int]":
        return self.count(), self.count(), self.count()

    def rest(self) -> bytes:
        return self.take(len(self._data) - self.at)

    def natural(self, size: int) -> int:
        return int.from_bytes(self.take(size), "big")

    def integer(self) -> int:
        size, negative = divmod(self.count(), 2)
        return -self.natural(size) if negative else self.natural(size)

    def has_more(self) -> bool:
        return self.at < len(self._data)

    def end(self) -> None:
        if self.at != len(self._data):
            raise Violation("malformed-message")
