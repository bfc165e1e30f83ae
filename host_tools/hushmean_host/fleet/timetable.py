"""Where a board of an aligned fleet gets its time, and how it sleeps between epochs."""

from __future__ import annotations

import re
from ipaddress import IPv4Address
from typing import Any

from .model import Fleet, Member
from .toml_file import Section

_DEPTHS = ("light", "deep")
_NTP_PORT = 123
_WAKING_MS = 250
_JOINING_MS = 10_000  # a Wi-Fi network
_BOOTING_MS = 500, 5_000  # on any board; and more, on one as slow as a Pico


def read_sleep(section: Section) -> str | None:
    if "sleep" not in section.data:
        return None
    depth: str = section.get("sleep", str).strip().lower()
    if depth not in _DEPTHS:
        raise section.error("sleep", 'sleep must be "light" or "deep"')
    return depth


def read_ntp(section: Section) -> tuple[str, int] | None:
    """In numbers, for looking a name up can block a board for longer than its watchdog allows."""
    if "ntp" not in section.data:
        return None
    host, colon, port = section.get("ntp", str).strip().partition(":")
    try:
        if colon and not (re.fullmatch("[0-9]{1,5}", port) and 0 < int(port) < 65536):
            raise ValueError(port)
        return str(IPv4Address(host)), int(port or _NTP_PORT)
    except ValueError:
        raise section.error(
            "ntp", "ntp must be an address in numbers, like 192.168.1.1 or 192.168.1.1:123"
        ) from None


def check_timetable(fleet: Fleet, member: Member, section: Section) -> None:
    for key in ("sleep", "ntp"):
        if key in section.data and (obstacle := _obstacle(fleet, member, key)):
            raise section.error(key, f"node {member.name} cannot have {key}: {obstacle}")


def timetable_of(fleet: Fleet, member: Member) -> dict[str, Any]:
    """For node.json. Empty if the node needs none."""
    plan: dict[str, Any] = {}
    if member.ntp or (member.link == "console" and fleet.settings.aligned and not member.app):
        plan["source"] = member.ntp or "host"
    if member.sleep:
        plan |= {"sleep": member.sleep, "early_ms": _early_ms(fleet, member)}
    return plan


def _obstacle(fleet: Fleet, member: Member, key: str) -> str:
    networked = member.link in ("udp", "wifi")
    if not member.board.micropython:
        return "that is for MicroPython boards"
    if not fleet.settings.aligned:
        return "that needs aligned = true"
    if member.app:
        return "its app decides when it asks"
    if key == "ntp":
        return "" if networked else "it has no network of its own"
    if any(member.name in names for names in fleet.forwarders.values()):
        return "it forwards for others, which may need it at any time"
    if member.publish or (fleet.broker and networked):
        return "it would lose its connection to the broker"
    if 1000 * (early := _early_ms(fleet, member)) >= fleet.settings.period:
        return f"it must wake {early / 1000:g} s before each epoch, so the period is too short"
    return ""


def _early_ms(fleet: Fleet, member: Member) -> int:
    """To ask the time; and to boot and shake hands, if either end of a link has slept deeply."""
    settings = fleet.settings
    early = _WAKING_MS + 2 * settings.retry // 1000 + _JOINING_MS * (member.link == "wifi")
    if member.sleep == "deep":
        early += _BOOTING_MS[0] + int(_BOOTING_MS[1] / member.board.speed)
    ends = [member, *(fleet.members[name] for name in fleet.graph[member.name])]
    return early + settings.deadline // 1000 * any(end.sleep == "deep" for end in ends)
