"""On CPython, a node is held by one connection, in one process.

A forked child has a copy of each session's key and counter, so it would repeat their nonces.
"""

import gc
import os
import socket
from collections.abc import Callable
from typing import Any
from weakref import WeakValueDictionary

from hushmean.errors import InputError

from . import cpython_forks as forks
from .switchboard import Switchboard

_holders: "WeakValueDictionary[tuple[int, str], HeldSwitchboard]" = WeakValueDictionary()


class HeldSwitchboard(Switchboard):
    """All that a node sends passes through here, whatever the transport."""

    def __init__(self, config: dict[str, Any], *rest: Any) -> None:
        self.reclaim: Callable[[], None] | None = None
        self._name, self._process = config["name"], os.getpid()
        self._key = key = (self._process, config["identity"])
        _reclaim(key)
        with forks.opening:
            if key in _holders:
                raise InputError(
                    f"this process already holds node {self._name}; use that connection, or "
                    "close() it first"
                )
            super().__init__(config, *rest)
            _holders[key] = self
            for transport in self.transports:
                if isinstance(transport.stream, socket.socket):
                    forks.withhold(transport.stream)

    def reclaim_by(self, reclaim: Callable[[], None] | None) -> None:
        """It closes this, if nobody else can any more."""
        self.reclaim = reclaim

    def is_inherited(self) -> bool:
        return os.getpid() != self._process

    def check_process(self) -> None:
        if os.getpid() != self._process:
            raise InputError(
                f"node {self._name} was connected before this process was forked, and only the "
                "parent may use that connection; ask there, or close it there and connect here"
            )

    def send(self, name: str, datagram: bytes) -> None:
        self.check_process()
        super().send(name, datagram)

    def receive(self, wait_ms: int) -> list[bytes]:
        self.check_process()
        return super().receive(wait_ms)

    def publish(self, record: dict[str, Any]) -> None:
        self.check_process()
        super().publish(record)

    def close(self) -> None:
        if self.is_inherited():
            return  # a broker would take the child's goodbye for the parent's
        try:
            super().close()
        finally:
            if _holders.get(self._key) is self:
                del _holders[self._key]


def _reclaim(key: tuple[int, str]) -> None:
    if key in _holders:
        gc.collect()  # a traceback's cycle may be all that is left of the connection
        if (holder := _holders.get(key)) and holder.reclaim:
            holder.reclaim()
