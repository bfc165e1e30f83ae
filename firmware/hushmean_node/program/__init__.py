"""The standard node program: log every interaction, and stay in the fleet."""

import gc

from hushmean.errors import InputError
from hushmean.runtime import unload

from ..log import records
from ..station import Station

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import NoReturn

    from .sensor import Sensor


def serve(directory: str) -> int:
    """Returns an exit status, once an application has ended or something has crashed."""
    from ..device import storage

    Station.host.serve(directory)
    config = storage.read_document(directory + "/" + storage.NODE_FILE)
    records.speak_as(config["identity"])
    del storage  # or it could not be unloaded
    application = sensor = None
    try:
        if config["app"]:
            from .script import Script

            application = Script(directory, config)
            del config
            application.run("app")
            records.notice("ended")
            return 0
        if config["sensor"]:
            from .sensor import Sensor

            sensor = Sensor(directory, config)
            sensor.load()  # before there is a station, and so a watchdog: a sensor may warm up
        del config
        _stay(sensor)
    except InputError:
        raise
    except (Exception, SystemExit) as error:  # noqa: BLE001
        gc.collect()
        from .faults import report_end

        return report_end(error, application or sensor)


def _stay(sensor: "Sensor | None") -> "NoReturn":
    from ..station.sensing import SensingStation

    with SensingStation() as station:
        from .sources import source_of

        read, on_result = source_of(station, sensor)
        del source_of
        unload("hushmean_node.program.sources", "hushmean_node.device.storage")
        while True:
            result = station.next_result(read)
            if result and on_result:
                on_result(result)
