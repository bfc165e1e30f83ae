"""A node's UARTs in fleet.toml, checked against what its board has."""

from __future__ import annotations

from typing import Any

from .profiles import Profile
from .toml_file import Section

_USUAL_BAUD = 115200
_SLOWEST_BAUD = 300
_PINS = ("tx", "rx")


def read_uart(section: Section, board: Profile) -> dict[str, Any]:
    if board.micropython:
        section.only(("id", *_PINS, "baud")).require("id", int)
    elif not section.only(("device", "baud")).require("device", str).strip():
        raise section.error("device", "device must name a serial port, such as /dev/serial0")
    wiring = {key: section.get(key, str if key == "device" else int) for key in section.data}
    wiring = {"baud": _USUAL_BAUD, **wiring}
    if wiring["baud"] < _SLOWEST_BAUD:
        raise section.error("baud", f"baud must be at least {_SLOWEST_BAUD}")
    if 0 < board.max_baud < wiring["baud"]:
        raise section.error("baud", f"baud can be at most {board.max_baud} on a {board.name}")
    for key in ("id", *_PINS):
        if wiring.get(key, 0) < 0:
            raise section.error(key, f"{key} cannot be negative")
    if board.uarts:
        _check_pins(section, board, wiring)
    return wiring


def check_sharing(section: Section, name: str, uarts: dict[str, dict[str, Any]]) -> None:
    ports = [wiring.get("id", wiring.get("device")) for wiring in uarts.values()]
    if len(set(ports)) < len(ports):
        raise section.error("uart", f"node {name} uses one UART for two neighbours")
    pins = [wiring[key] for wiring in uarts.values() for key in _PINS if key in wiring]
    for pin in pins:
        if pins.count(pin) > 1:
            raise section.error("uart", f"node {name} uses pin {pin} twice")


def _check_pins(section: Section, board: Profile, wiring: dict[str, Any]) -> None:
    number = wiring["id"]
    groups = {number: group for group in board.uarts for number in group["ids"]}
    if number not in groups:
        free = " or ".join(map(str, sorted(groups)))
        raise section.error("id", f"a {board.name} has no free UART {number}; use {free}")
    group = groups[number]
    for key, usable in (("tx", group["tx"]), ("rx", group["rx"])):
        if key not in wiring and group.get("pins_required"):
            raise section.error(
                None, f"name tx and rx: on a {board.name} the default pins can be the flash chip's"
            )
        if key in wiring and wiring[key] not in usable:
            pins = ", ".join(map(str, usable))
            raise section.error(key, f"{key} of a {board.name}'s UART {number} is one of {pins}")
