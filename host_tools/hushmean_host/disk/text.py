"""Reading text as people save it."""

from __future__ import annotations

import re
import unicodedata
from pathlib import Path

from hushmean_node.readings.cpython_encodings import marked_encoding

from ..messages.errors import InputError, located

MAX_BYTES = 8 << 20

_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff]")


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return _bounded(file.read(MAX_BYTES + 1), path)
    except OSError as error:
        raise located(path, None, f"cannot be read ({error.strerror})") from None


def read_text(path: Path, encoding: str | None = None) -> str:
    return decode(read_bytes(path), path, encoding)


def decode(data: bytes, path: Path, encoding: str | None = None) -> str:
    """Text with plain newlines. Bytes of an unknown code page are kept for `is_undecoded`."""
    if _bounded(data, path).startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise located(path, None, "is a workbook or an archive; save it as plain text (UTF-8)")
    marked = marked_encoding(data)
    try:
        text = data.decode(marked or encoding or "utf-8", "surrogateescape")
    except LookupError:
        raise InputError(f"{encoding!r} is not an encoding; try cp1252 or utf-8") from None
    except UnicodeError:
        raise located(path, None, f"is not valid {marked or encoding}; save it as UTF-8") from None
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise located(path, None, "is not a text file; save it as UTF-8")
    return re.sub(r"\r*\n|\r", "\n", text)


def tidy(text: str) -> str:
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).replace("\u00a0", " ").strip()


def is_undecoded(text: str) -> bool:
    return bool(re.search("[\udc80-\udcff]", text))


def _bounded(data: bytes, path: Path) -> bytes:
    if len(data) > MAX_BYTES:
        raise located(path, None, f"is larger than the limit of {MAX_BYTES >> 20} MB")
    return data
