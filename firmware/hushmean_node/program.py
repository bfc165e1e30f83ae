"""The standard node program: log every interaction, and stay in the fleet."""

import sys

from hushmean.errors import InputError

from . import storage
from .station import Station

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from hushmean.node import Result

    from .station import Read

SENSOR_MODULE = "hushmean_sensor"  # the user's files, under the names that `flash` gives them
APP_MODULE = "hushmean_app"


def source_of(station: Station) -> "tuple[Read, Callable[[Result], None] | None]":
    """Where readings come from and results go: the user's sensor module, or a constant."""
    if station.config["sensor"]:
        sys.path.insert(0, station.directory)
        sensor = __import__(SENSOR_MODULE)
        return sensor.read, getattr(sensor, "on_result", None)
    path = station.directory + "/" + storage.VALUE_FILE
    value = storage.read(path)
    if value is None:
        raise InputError("%s is missing, and the node has no sensor" % path)
    return value.decode, None


def serve(directory: str) -> None:
    Station.host.directory, Station.host.recording = directory, True
    if storage.read_document(directory + "/" + storage.NODE_FILE)["app"]:
        sys.path.insert(0, directory)
        __import__(APP_MODULE)
        return
    with Station() as station:
        read, on_result = source_of(station)
        while True:
            result = station.next_result(read)
            if result and on_result:
                on_result(result)
