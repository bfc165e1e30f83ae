"""Checksummed text lines, which carry log records and datagrams over serial ports.

    <marker> <payload> <CRC-32 of the payload, 8 hex digits>

Being text, a line never holds the 0x03 that would interrupt a board, and the next newline
ends any damage.
"""

from binascii import a2b_base64, b2a_base64

# These stand apart, so that a board that only logs need not load the rest.
from .records import NOTICE as NOTICE
from .records import RECORD as RECORD
from .records import encode as encode

FRAME = b"@hf1 "

MAX_LINE = 8192


def decode(marker: bytes, line: bytes) -> "bytes | None":
    """The payload of an intact line, even one that follows noise or a line cut short."""
    line = line.rstrip(b"\r\n")
    at = line.find(marker)
    while at >= 0:
        payload = line[at + len(marker) : -9]
        if line[at:] == encode(marker, payload)[:-1]:
            return payload
        at = line.find(marker, at + 1)
    return None


def encode_frame(recipient: bytes, datagram: bytes) -> bytes:
    return encode(FRAME, b2a_base64(recipient + datagram).rstrip())


def decode_frame(line: bytes) -> "tuple[bytes, bytes] | None":
    """The recipient's node id and the datagram."""
    payload = decode(FRAME, line)
    try:
        frame = a2b_base64(payload or b"")
    except ValueError:
        return None
    return (frame[:4], frame[4:]) if len(frame) > 4 else None


class Splitter:
    """Cuts a stream into lines, and forgets the start of one that never ends."""

    def __init__(self) -> None:
        self._partial = b""

    def feed(self, data: bytes) -> "list[bytes]":
        lines = (self._partial + data).split(b"\n")
        self._partial = lines.pop()[-MAX_LINE:]
        return lines
