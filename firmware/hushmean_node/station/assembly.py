"""Builds a station's node from its files. A board runs this once, and then unloads it."""

import os
import sys

from hushmean import __version__, crypto, runtime
from hushmean.errors import InputError
from hushmean.neighbours.peer import Neighbour
from hushmean.node import Node, dialect_of, method_class
from hushmean.settings import Settings

from ..device import storage
from ..device.clock import calendar
from ..device.memory import plan_memory
from ..log.records import Recorder

if runtime.MICROPYTHON:
    from ..transports.switchboard import Switchboard
else:
    from ..transports.cpython_held import HeldSwitchboard as Switchboard  # type: ignore[assignment]

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from hushmean.numbers.integers import Random
    from hushmean.question.calls import Calls

    from ..transports.radio import Radio
    from . import Log, Station


def assemble(
    station: "Station",
    directory: "str | None",
    log: "Log | None",
    radio: "Radio | None",
    calls: "Calls | None",
    key_path: "str | None",
) -> None:
    host = station.host
    directory = directory or host.directory
    if directory is None:
        raise InputError("name the node's directory, such as fleet/nodes/n1")
    station.directory = str(directory)
    station.config = config = storage.read_document(station.directory + "/" + storage.NODE_FILE)
    if config["settings"].get("method") != "exact":
        __import__("hushmean.arith")  # its self-test needs more stack than `Settings` would leave
    settings, random = _settings(config["settings"]), os.urandom
    if host.state_directory:
        state = storage.State(host.state_directory, settings.key_bits)
        random = state.random(os.urandom)
        station.state = None if settings.exact else state  # for the Paillier key
    elif runtime.MICROPYTHON and sys.platform not in ("linux", "darwin"):
        raise InputError("a board's own random bytes are unfit for keys; use `hushmean flash`")
    if log is None and host.recording:
        log = Recorder(random(4).hex(), station.clock)
    station.log = log or (lambda record: None)
    station.switchboard = Switchboard(config, station.directory, station.clock, station.log, radio)
    try:
        _log_boot(station, settings)
        key_path = key_path or station.directory + "/" + storage.KEY_FILE
        station.node = _node(station, settings, random, calls, key_path)
        if runtime.MICROPYTHON:  # no sooner: a Pico's stack has no room for it beneath all that
            runtime.between_slices(station.between_slices)
    except BaseException:
        station.close()
        raise


def _settings(table: "dict[str, Any]") -> Settings:
    from hushmean.settings.schema import read_settings

    settings = read_settings(table)
    runtime.unload("hushmean.settings", "schema")
    return settings


def _log_boot(station: "Station", settings: Settings) -> None:
    record = {
        "event": "boot", "name": station.config["name"], "version": __version__,
        "method": settings.method, "arith": crypto.NAME, "key_bits": None, "insecure": False,
    }  # fmt: skip
    if not settings.exact:
        from hushmean import arith
        from hushmean.paillier import SECURE_BITS

        bits = settings.key_bits
        record.update({"arith": arith.NAME, "key_bits": bits, "insecure": bits < SECURE_BITS})
    station.log(record)


def _node(
    station: "Station",
    settings: Settings,
    random: "Random",
    calls: "Calls | None",
    key_path: str,
) -> Node:
    config = station.config
    neighbours = [
        Neighbour(entry["name"], bytes.fromhex(entry["identity"]), entry["lead"], "via" in entry)
        for entry in config["neighbours"]
    ]
    dialect_of(settings)  # these two are in the heap before the rest is shared out
    method_class(settings)
    allowance = config["table_bytes"] if settings.encrypts_often else 0
    table_bytes = plan_memory(allowance, len(neighbours))
    key = station.state.load_key() if station.state else None
    node = Node(
        settings, storage.read_key(key_path), neighbours, random, station.clock, config["weight"],
        key, table_bytes, calls, calendar,
    )  # fmt: skip
    config["settings"].clear()  # they are all in `settings` now, and a board can use the room
    if node.identity.hex() != config["identity"]:
        raise InputError("%s is another node's key" % key_path)
    return node
