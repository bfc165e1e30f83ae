"""The user's sensor module, as the source of a standing node's readings."""

import sys

from hushmean.errors import InputError

from ..station import Station
from .script import Script

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ..log.records import Log
    from ..readings import Read


class Sensor(Script):
    _loaded: "Any" = None
    _failed: object = None  # the last read's error, which a retry need not log again

    def load(self) -> None:
        self._loaded = self.run("import")
        if not callable(getattr(self._loaded, "read", None)):
            raise InputError("%s has no function read()" % self.name)

    def connect(self, log: "Log") -> "tuple[Read, Callable[[object], None] | None]":
        """The sensor's `read` and `on_result`, with their exceptions logged."""
        self._log = log
        if not self._loaded:
            try:
                self.load()
            except InputError:
                raise
            except (Exception, SystemExit) as error:  # noqa: BLE001
                self._stop(error)
        listens = hasattr(self._loaded, "on_result")
        return lambda: self._call("read"), self._pass_on if listens else None

    def _pass_on(self, result: object) -> None:
        self._call("on_result", result)

    def _call(self, name: str, *arguments: object) -> "Any":
        Station.host.feed_watchdog()
        self._enter(name)
        try:
            answer = getattr(self._loaded, name)(*arguments)
        except SystemExit as error:
            if name == "read" and not Station.host.recording:
                self._stop(error)
            raise
        except Exception as error:
            from .faults import describe

            fault = describe(error, self)
            self._enter(None)
            if name != "read" or fault != self._failed:
                self._log(dict(fault, event="script-error"))
            if name == "read":
                self._failed = fault
                raise  # the station reads again
            return None
        self._failed = None
        self._enter(None)
        return answer

    def _stop(self, error: BaseException) -> None:
        """Where no collector listens, as in `hushmean node`."""
        from .faults import describe, sentence

        print("hushmean:", sentence(describe(error, self)), file=sys.stderr)
        sys.exit(1)
