"""The standard node program: log every interaction, and stay in the fleet."""

import gc
import sys

from hushmean.errors import InputError
from hushmean.runtime import unload

from ..log import records
from ..station import Station

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from hushmean.question.answer import Result

    from ..station import Read
    from .script import Script

    Source = tuple[Read, Callable[[Result], None] | None]


def source_of(station: Station, script: "Script | None" = None) -> "Source":
    """Where readings come from and results go: the user's sensor module, or a constant."""
    if station.config["sensor"]:
        from .script import Script

        return (script or Script(station.directory, station.config)).connect(station.log)
    from ..device import storage

    path = station.directory + "/" + storage.VALUE_FILE
    value = storage.read(path)
    if value is None:
        raise InputError("%s is missing, and the node has no sensor" % path)
    if sys.implementation.name == "micropython":  # `flash` wrote it, in plain ASCII
        return value.decode, None
    from ..readings.cpython_encodings import saved_reading

    return lambda: saved_reading(value), None


def serve(directory: str) -> int:
    """Returns an exit status, once an application has ended or something has crashed."""
    from ..device import storage

    Station.host.directory, Station.host.recording = directory, True
    config = storage.read_document(directory + "/" + storage.NODE_FILE)
    records.speak_as(config["identity"])
    script, is_app = None, config["app"]
    try:
        if is_app or config["sensor"]:
            from .script import Script

            script = Script(directory, config)
            script.load()  # before there is a station, and so a watchdog: a sensor may warm up
        del config, storage  # the station reads its own, and then unloads the reader
        if not is_app:
            _stay(script)
        return 0
    except InputError:
        raise
    except (Exception, SystemExit) as error:  # noqa: BLE001
        gc.collect()
        from .faults import report_end

        return report_end(error, script)


def _stay(script: "Script | None") -> None:
    with Station() as station:
        read, on_result = source_of(station, script)
        unload("hushmean_node.device", "storage")
        while True:
            result = station.next_result(read)
            if result and on_result:
                on_result(result)
