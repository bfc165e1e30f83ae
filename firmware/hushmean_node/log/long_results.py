"""Logs a result that is a vector, of which a line has room for only so much."""

from hushmean import const
from hushmean.numbers import fixed
from hushmean.question.answer import beginning

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from hushmean.settings import Settings

    from .records import Log

_PER_RECORD = const(64)


def log_vector(
    record: "dict[str, Any]", settings: "Settings", log: "Log", publish: "Log | None"
) -> None:
    """`values` records with the rest go before a `result`, but for a stream's."""
    if record["result"] is None:
        log(record)
        return
    length, is_result = settings.bins or settings.length, record["event"] == "result"
    has_rest = is_result and not settings.stream
    text = str(record["result"]) if has_rest else beginning(record["result"])
    if is_result and publish:
        publish(dict(record, result=text.split(" ") if has_rest else _take(fixed.words(text))))
    words = fixed.words(text)
    record["result"] = _take(words)
    for at in range(_PER_RECORD, length * has_rest, _PER_RECORD):
        log({"event": "values", "epoch": record["epoch"], "at": at, "values": _take(words)})
    if length > _PER_RECORD:
        record["length"] = length
    log(record)


def _take(words: "Iterator[str]") -> "list[str]":
    return [word for _, word in zip(range(_PER_RECORD), words)]
