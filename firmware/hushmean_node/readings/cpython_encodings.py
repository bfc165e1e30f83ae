"""Text as an editor saved it. For CPython: `flash` gives a board its value in plain ASCII."""

_MARKS = (
    (b"\xff\xfe\0\0", "utf-32"),
    (b"\0\0\xfe\xff", "utf-32"),
    (b"\xff\xfe", "utf-16"),
    (b"\xfe\xff", "utf-16"),
    (b"\xef\xbb\xbf", "utf-8"),
)


def marked_encoding(data: bytes) -> "str | None":
    """What a byte-order mark says, or else the zeros around a first ASCII character."""
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    if data[:1] == b"\0":
        return "utf-32-be" if data[1:3] == b"\0\0" else "utf-16-be"
    if data[1:2] == b"\0":
        return "utf-32-le" if data[2:4] == b"\0\0" else "utf-16-le"
    return None


def plain_reading(text: str) -> str:
    """A board's `split` knows only ASCII's spaces, so no other is left."""
    return " ".join(text.lstrip("\ufeff").rstrip("\x1a\0").replace("\u2212", "-").split())


def saved_reading(data: bytes) -> str:
    return plain_reading(data.decode(marked_encoding(data) or "utf-8", "replace"))
