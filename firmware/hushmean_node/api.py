"""Give a reading, get the result (docs/api.md)."""

from .station import Station

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from hushmean.question.answer import Result

    from .connection import Connection
    from .station import Read, Reading
    from .transports.radio import Radio


class NoResult(Exception):
    """The fleet did not agree in time, or cannot. The message says why."""

    step: "int | None" = None  # one that can still be asked, if the call named its own
    spent = False  # the reading may be in a result all the same


def connect(directory: "str | None" = None, radio: "Radio | None" = None) -> "Connection":
    """Join the fleet for many questions. Use it in a `with` statement, or `close` it.

    `directory` holds the node's files; a flashed board knows its own.
    """
    from .connection import open_connection  # the standard program never loads it

    return open_connection(directory, radio, True)


def agree(
    reading: "Reading",
    directory: "str | None" = None,
    timeout: "float | None" = 3600,
    step: "int | None" = None,
    radio: "Radio | None" = None,
) -> "Result":
    """Join the fleet for one question, and return once the neighbours have the result too."""
    from .connection import open_connection

    with open_connection(directory, radio, False) as fleet:
        return fleet.agree(reading, step, timeout)


def results(
    read: "Read", directory: "str | None" = None, radio: "Radio | None" = None
) -> "Iterator[Result]":
    """Stay in the fleet for good, calling `read` in each epoch and yielding each result."""
    with Station(directory, radio=radio) as station:
        while True:
            result = station.next_result(read)
            if result:
                yield result
