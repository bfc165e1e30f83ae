"""Opens the transports that a node's configuration names, and imports no others."""

from hushmean.errors import InputError
from hushmean.runtime import MICROPYTHON

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ..log.records import Log
    from . import Transport
    from .forwarder import Forwarder
    from .mqtt import Dial
    from .radio import Radio
    from .wifi import Wifi

    Routes = dict[str, tuple[Transport, dict[str, Any]]]  # by neighbour


def wire_up(
    config: "dict[str, Any]",
    directory: str,
    clock: "Callable[[], int]",
    log: "Log",
    radio: "Radio | None",
    send: "Callable[[str, bytes], None]",
) -> "tuple[list[Transport], Routes, Forwarder | None]":
    """`send` is for a forwarder, which goes by the other routes."""
    transports: list[Transport] = []
    routes: Routes = {}
    wifi = shared = forwarder = None
    try:
        if config["link"] == "wifi" and radio is None:
            wifi = _wifi(config)(config, directory, clock, log)  # first: sockets need its stack
            transports.append(wifi)
        for neighbour in config["neighbours"]:
            if "uart" in neighbour:
                transport = _uart(neighbour["uart"], clock)
            elif "via" not in neighbour:
                transport = shared = shared or _shared(config, directory, clock, log, radio)
            else:
                continue
            if transport not in transports:
                transports.append(transport)
            routes[neighbour["name"]] = (transport, neighbour)
        if wifi and shared:
            wifi.watch_over(shared)
        if "forwards" in config:
            from .forwarder import Forwarder

            forwarder = Forwarder(config, send, clock)
            for neighbour in config["neighbours"]:
                routes.setdefault(neighbour["name"], (forwarder, neighbour))
        if "publish" in config:
            from .publisher import Publisher

            transports.append(Publisher(config, directory, mqtt_dial(clock), clock, log))
    except BaseException:
        while transports:
            transports.pop().close()
        raise
    return transports, routes, forwarder


def mqtt_dial(clock: "Callable[[], int]") -> "Dial":
    if MICROPYTHON:
        from .board_client import BoardClient

        return lambda broker, login, inbox: BoardClient(broker, login, inbox, clock)
    from .cpython_paho import PahoClient

    return PahoClient


def _wifi(config: "dict[str, Any]") -> "type[Wifi]":
    if "sleep" in config.get("timetable", ()):
        from .wifi_resting import RestingWifi

        return RestingWifi
    from .wifi import Wifi

    return Wifi


def _uart(wiring: "dict[str, Any]", clock: "Callable[[], int]") -> "Transport":
    if "device" in wiring:
        from .cpython_uart import SerialDevice

        return SerialDevice(wiring, clock)
    from .framed import Uart

    return Uart(wiring)


def _shared(
    config: "dict[str, Any]",
    directory: str,
    clock: "Callable[[], int]",
    log: "Log",
    radio: "Radio | None",
) -> "Transport":
    if radio is not None or config["link"] == "radio":
        from .radio import OwnRadio

        return OwnRadio(radio, config)
    if config.get("timetable", {}).get("source") == "host":
        from .ntp_console import ToHost

        return ToHost()
    if config["link"] == "console":
        from .framed import ViaHost

        return ViaHost()
    if "broker" in config:
        from .mqtt import Mqtt, login_for

        return Mqtt(config, login_for("broker", directory), mqtt_dial(clock), log)
    return open_udp(config, clock)


def open_udp(config: "dict[str, Any]", clock: "Callable[[], int]") -> "Transport":
    addresses = {n["name"]: n["address"] for n in config["neighbours"] if n.get("address")}
    named = {name: address for name, address in addresses.items() if is_name(address[0])}
    if not MICROPYTHON:
        from .cpython_udp import HostUdp

        return HostUdp(_listen(*config["address"]), named, clock)
    if any(":" in host for host, _ in [config["address"]] + list(addresses.values())):
        raise InputError("this node's fleet has IPv6 addresses, which need CPython")
    if named:
        from .names import NamedUdp

        return NamedUdp(_listen(*config["address"]), named, clock)
    from .udp import Udp

    return Udp(_listen(*config["address"]))


def is_name(host: str) -> bool:
    """Whether it has to be looked up."""
    plain = [n.isdigit() and str(int(n) & 255) == n for n in host.split(".")]
    return ":" not in host and plain != [True] * 4


def is_loopback(host: str) -> bool:
    return host in ("localhost", "::1") or host.startswith("127.")


def _listen(host: str, port: int) -> "Any":
    import socket

    from .udp import resolve

    stream = None
    try:
        if ":" in host:
            stream = socket.socket(socket.AF_INET6, socket.SOCK_DGRAM)
            stream.bind((host if is_loopback(host) else "::", port))
        else:
            stream = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
            stream.bind(resolve(host if is_loopback(host) else "0.0.0.0", port))
    except OSError as error:
        if stream:
            stream.close()
        raise InputError(
            "cannot listen on UDP port %d (%s); stop what uses it, or change the node's "
            "address" % (port, error)
        )
    return stream
