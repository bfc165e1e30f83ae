"""Give a reading, get the result (docs/api.md)."""

from .station import Station

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from hushmean.node import Result

    from .station import Reading


class NoResult(Exception):
    """The fleet did not agree in time. The message says what this node was waiting for."""


def agree(reading: "Reading", directory: "str | None" = None, timeout: int = 3600) -> "Result":
    """Take part in one consensus, and return once the neighbours have the result too.

    `directory` holds the node's files; a flashed board knows its own. `timeout` is in seconds.
    """
    with Station(directory) as station:
        station.check(reading)
        result = station.next_result(lambda: reading, timeout)
        if result is None:
            raise NoResult(station.waiting_for())
        return station.linger(lambda: reading) or result


def results(read: "Callable[[], Reading]", directory: "str | None" = None) -> "Iterator[Result]":
    """Stay in the fleet for good, calling `read` once per epoch and yielding each result."""
    with Station(directory) as station:
        while True:
            result = station.next_result(read)
            if result:
                yield result
