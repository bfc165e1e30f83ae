"""On CPython, keeps a node's sockets and devices from the children that its process forks."""

import contextlib
import os
import threading
from typing import Protocol
from weakref import WeakSet

from . import poller

_PATIENCE_MS = 5000  # for a child to let go


class _Open(Protocol):
    def close(self) -> None: ...


# A fork waits for whoever has opened something, and not yet withheld it.
opening = threading.RLock()

_withheld: WeakSet[_Open] = WeakSet()
_pipes: list[tuple[int, int]] = []  # the child closes it last of all


def withhold(resource: _Open) -> None:
    """Have every child close its copy. That `close` must send nothing, and take no lock."""
    with opening:
        _withheld.add(resource)


def _before() -> None:
    opening.acquire()
    if _withheld:
        _pipes.append(os.pipe())


def _in_parent() -> None:
    """Until the child has let go, the port could not be closed and opened again."""
    try:
        if _pipes:
            ours, theirs = _pipes.pop()
            os.close(theirs)
            with open(ours, "rb", buffering=0) as pipe:
                poller(pipe).poll(_PATIENCE_MS)
    finally:
        opening.release()


def _in_child() -> None:
    opening.release()
    while _withheld:
        with contextlib.suppress(OSError, KeyError):
            _withheld.pop().close()
    for end in _pipes.pop() if _pipes else ():
        os.close(end)


if hasattr(os, "register_at_fork"):  # Windows does not fork
    os.register_at_fork(before=_before, after_in_parent=_in_parent, after_in_child=_in_child)
