"""The user's own code on a node: a sensor module or an application, and its drivers."""

import sys

from hushmean.errors import InputError
from hushmean.runtime import MICROPYTHON

from ..log.records import notice
from ..station import Station

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..station import Log
    from . import Source

SENSOR_MODULE = "hushmean_sensor"  # the user's files, under the names that `flash` gives them
APP_MODULE = "hushmean_app"
CODE_DIRECTORY = "hushmean_code"  # the modules from beside it, and the fleet's lib/


class Script:
    """Announces each call, so that a collector can tell in which one a node hung."""

    def __init__(self, directory: str, config: "dict[str, Any]") -> None:
        self.is_app = config["app"]
        self.module = APP_MODULE if self.is_app else SENSOR_MODULE
        self.name: str = config.get("script", self.module + ".py")
        self.during: str | None = None  # "import", "read", "on_result" or "app"
        self._loaded: Any = None
        self._failed: object = None  # the last read's error, which a retry need not log again
        code = directory + "/" + CODE_DIRECTORY
        # As for any script: its own folder, then the standard library, then what is installed.
        installed = [at for at, path in enumerate(sys.path) if path.endswith("-packages")]
        sys.path.insert(0 if MICROPYTHON else min(installed + [len(sys.path)]), code + "/lib")
        sys.path[:0] = [directory, code]
        if not MICROPYTHON:
            sys.dont_write_bytecode = True  # its cache would miss two edits within a second

    def load(self) -> None:
        """Import a sensor module, or run an application to its end."""
        self._enter("app" if self.is_app else "import")
        self._loaded = __import__(self.module)
        self._enter(None)
        if self.is_app:
            notice("ended")
        elif not callable(getattr(self._loaded, "read", None)):
            raise InputError("%s has no function read()" % self.name)

    def connect(self, log: "Log") -> "Source":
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

    def _enter(self, during: "str | None") -> None:
        self.during = during
        if Station.host.recording:
            notice("calling", during=during)

    def _stop(self, error: BaseException) -> None:
        """Where no collector listens, as in `hushmean node`."""
        from .faults import describe, sentence

        print("hushmean:", sentence(describe(error, self)), file=sys.stderr)
        sys.exit(1)
