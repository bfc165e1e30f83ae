"""The user's own code on a node: a sensor module or an application, and its drivers."""

import sys

from ..device import admit_library
from ..log.records import notice
from ..station import Station

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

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
        code = directory + "/" + CODE_DIRECTORY
        admit_library(code + "/lib")
        sys.path[:0] = [directory, code]

    def run(self, during: str) -> object:
        """Import it, which runs an application to its end."""
        self._enter(during)
        module = __import__(self.module)
        self._enter(None)
        return module

    def _enter(self, during: "str | None") -> None:
        self.during = during
        if Station.host.recording:
            notice("calling", during=during)
