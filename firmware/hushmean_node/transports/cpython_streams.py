"""Records over TCP, on the port of the same number as a node's UDP.

A connection goes one way: the sender's id, and then each record after its length. Like an address,
it only routes, for the core trusts no record that it cannot open. A record that cannot be sent is
dropped, and its session goes by datagrams (hushmean/link/cpython_flow.py).

So all is bounded. A node queues a few megabytes for each neighbour. It keeps one connection for
each neighbour's id, and a few that have yet to give one, and holds at most a record of each.
"""

from __future__ import annotations

import errno
import os
import socket
from collections import deque
from collections.abc import Callable, Collection
from functools import partial
from typing import Any

from . import LONGEST, LONGEST_RECORD, poller
from . import cpython_forks as forks
from .cpython_selector import POLLIN, POLLOUT

_ID_BYTES, _LENGTH_BYTES = 4, 3
_MOST_QUEUED = 24  # records; more than a session has in flight
_MOST_NAMELESS = 8
_READS = 12  # of one connection at a time; a record takes two or three
_LULL = 10_000  # in which a neighbour may have restarted
_STALL = 10_000_000  # after which a connection that takes nothing is given up
_MORE = getattr(socket, "MSG_MORE", 0)  # an id or a length is not worth waking the neighbour for


class _Outlet:
    def __init__(self, stream: socket.socket, own_id: bytes, now: int) -> None:
        self.stream = stream
        self.queue: deque[bytes | memoryview] = deque([own_id])
        self.moved_at = now
        self.is_watched = False

    def has_failed(self, now: int) -> bool:
        """Nothing ever comes back, so any news is of a neighbour that has gone."""
        if self.queue or now < self.moved_at + _LULL:
            return now > self.moved_at + _STALL
        try:
            self.stream.recv(1)
        except OSError as error:
            return not isinstance(error, BlockingIOError)
        return True

    def has_been_refused(self) -> bool:
        return bool(self.stream.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR))

    def put(self, record: bytes, now: int) -> None:
        if not self.queue:
            self.moved_at = now
        if len(self.queue) < 2 * _MOST_QUEUED:  # each with its length
            self.queue += len(record).to_bytes(_LENGTH_BYTES), record

    def flush(self, now: int) -> None:
        queue = self.queue
        while queue:
            flags = _MORE if len(queue[0]) <= _ID_BYTES and len(queue) > 1 else 0
            try:
                sent, self.moved_at = self.stream.send(queue[0], flags), now
            except OSError as error:
                if isinstance(error, BlockingIOError) or error.errno == errno.ENOTCONN:
                    return  # the latter is how macOS and Windows say that it is connecting
                raise
            if sent < len(queue[0]):
                queue[0] = memoryview(queue[0])[sent:]
                return
            queue.popleft()


class _Inlet:
    def __init__(self, stream: socket.socket) -> None:
        self.stream = stream
        self.sender = b""
        self._due = _ID_BYTES  # in the id, the length or the record that is on its way
        self._data = b""

    def read(self, records: list[bytes]) -> None:
        """Never past the end of a record, which so needs no copy. EOFError at the stream's end."""
        for _ in range(_READS):
            try:
                data = self.stream.recv(self._due - len(self._data))
            except BlockingIOError:
                return
            if not data:
                raise EOFError
            self._data += data
            if len(self._data) < self._due:
                continue  # the read has made room for the rest
            whole, self._data, self._due = self._data, b"", _LENGTH_BYTES
            if not self.sender:
                self.sender = whole
            elif len(whole) > _LENGTH_BYTES:
                records.append(whole)
            elif LONGEST < (length := int.from_bytes(whole)) <= LONGEST_RECORD:
                self._due = length
            else:
                raise EOFError


class Streams:
    """`poll` also waits for the `others`, which are the node's other transports' streams."""

    def __init__(
        self,
        own_id: bytes,
        neighbours: Collection[bytes],
        beside: socket.socket,
        others: list[Any],
        clock: Callable[[], int],
    ) -> None:
        self._id, self._neighbours, self._clock = own_id, neighbours, clock
        # Not epoll, whose queue would be shared with a forked child.
        self._poller = poller(*filter(None, others))
        self._handlers: dict[int, Callable[[], None]] = {}  # by file descriptor
        self._records: list[bytes] = []
        self._outlets: dict[tuple[str, int], _Outlet] = {}
        self._inlets: list[_Inlet] = []
        self._listener = _listen(beside)
        if self._listener:
            self._watch(self._listener, POLLIN, partial(self._accept, self._listener))

    def poll(self, wait_ms: int) -> list[bytes]:
        """Wait that long at most for anything to do, and return the records that have come."""
        for descriptor, _ in self._poller.poll(wait_ms):
            if descriptor in self._handlers:  # or it is another transport's, or was just dropped
                self._handlers[descriptor]()
        records, self._records = self._records, []
        return records

    def send(self, address: tuple[str, int], record: bytes) -> None:
        now, outlet = self._clock(), self._outlets.get(address)
        if outlet and outlet.has_failed(now):
            self._hang_up(address)
        try:
            if address not in self._outlets:
                self._outlets[address] = _Outlet(_dial(address), self._id, now)
        except OSError:
            return
        self._outlets[address].put(record, now)
        self._flush(address)

    def close(self) -> None:
        for address in list(self._outlets):
            self._hang_up(address)
        for inlet in list(self._inlets):
            self._drop(inlet)
        if self._listener:
            self._unwatch(self._listener)
            self._listener.close()

    def _watch(self, stream: socket.socket, event: int, handler: Callable[[], None]) -> None:
        self._poller.register(stream, event)
        self._handlers[stream.fileno()] = handler

    def _unwatch(self, stream: socket.socket) -> None:
        self._poller.unregister(stream)
        del self._handlers[stream.fileno()]

    def _go_on(self, address: tuple[str, int]) -> None:
        if self._outlets[address].has_been_refused():
            self._hang_up(address)
        else:
            self._flush(address)

    def _flush(self, address: tuple[str, int]) -> None:
        """An outlet is watched for as long as it has a queue."""
        outlet = self._outlets[address]
        try:
            outlet.flush(self._clock())
        except OSError:
            self._hang_up(address)
            return
        if outlet.queue and not outlet.is_watched:
            self._watch(outlet.stream, POLLOUT, partial(self._go_on, address))
        elif outlet.is_watched and not outlet.queue:
            self._unwatch(outlet.stream)
        outlet.is_watched = bool(outlet.queue)

    def _hang_up(self, address: tuple[str, int]) -> None:
        outlet = self._outlets.pop(address)
        if outlet.is_watched:
            self._unwatch(outlet.stream)
        outlet.stream.close()

    def _accept(self, listener: socket.socket) -> None:
        try:
            with forks.opening:
                inlet = _Inlet(_withheld(listener.accept()[0]))
        except OSError:
            return
        self._watch(inlet.stream, POLLIN, partial(self._read, inlet))
        self._inlets.append(inlet)
        self._read(inlet)
        for nameless in [each for each in self._inlets if not each.sender][:-_MOST_NAMELESS]:
            self._drop(nameless)

    def _read(self, inlet: _Inlet) -> None:
        was_nameless, found = not inlet.sender, list[bytes]()
        try:
            inlet.read(found)
        except (OSError, EOFError):
            self._drop(inlet)
        if inlet.sender in self._neighbours:
            self._records += found
        if was_nameless and inlet.sender and inlet in self._inlets:
            for other in [each for each in self._inlets if each.sender == inlet.sender]:
                if other is not inlet or inlet.sender not in self._neighbours:
                    self._drop(other)

    def _drop(self, inlet: _Inlet) -> None:
        self._inlets.remove(inlet)
        self._unwatch(inlet.stream)
        inlet.stream.close()


def _withheld(stream: socket.socket) -> socket.socket:
    forks.withhold(stream)
    stream.setblocking(False)
    return stream


def _listen(beside: socket.socket) -> socket.socket | None:
    """None if the port is taken: this node then gets datagrams."""
    with forks.opening:
        listener = _withheld(socket.socket(beside.family))
    try:
        if os.name == "posix":  # or a restart would wait for the last connection to be forgotten
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(beside.getsockname())
        listener.listen()
    except OSError:
        listener.close()
        return None
    return listener


def _dial(address: tuple[str, int]) -> socket.socket:
    with forks.opening:
        stream = _withheld(socket.socket(socket.AF_INET6 if ":" in address[0] else socket.AF_INET))
    stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    stream.connect_ex(address)  # a failure shows later
    return stream
