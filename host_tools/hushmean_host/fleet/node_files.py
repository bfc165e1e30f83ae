"""The files that one node needs: its own secrets, and what is public about its neighbours."""

from __future__ import annotations

import json
import stat
from pathlib import Path
from typing import Any

from hushmean.crypto import SigningKey
from hushmean.settings import Settings
from hushmean_node import storage
from hushmean_node.program import APP_MODULE, SENSOR_MODULE

from ..errors import InputError, located
from ..files import read_text, write_private
from ..network import leads
from .document import Section
from .model import FLEET_FILE, Fleet, Member

WIFI_SETTINGS = "wifi.toml"


def config_of(fleet: Fleet, member: Member) -> bytes:
    """node.json. It names no other node than the neighbours, so only they notice a newcomer."""
    if fleet.unaddressed:
        raise located(
            fleet.directory / FLEET_FILE,
            None,
            f'node {fleet.unaddressed[0]} needs an address, like address = "192.168.1.20:4700"',
        )
    neighbours = []
    for name in fleet.graph[member.name]:
        other = fleet.members[name]
        speeds = {member.name: member.board.speed, name: other.board.speed}
        route = {"uart": member.uarts[name]} if name in member.uarts else {"address": other.address}
        lead = leads(member.name, name, speeds)
        neighbours.append({"name": name, "identity": other.identity.hex(), "lead": lead, **route})
    return _json({
        "name": member.name,
        "identity": member.identity.hex(),
        "settings": fleet.settings.given,
        "weight": member.weight,
        "link": member.link,
        "address": member.address,
        "table_bytes": member.board.table_bytes,
        "sensor": member.sensor is not None,
        "app": member.app is not None,
        "neighbours": sorted(neighbours, key=lambda entry: str(entry["name"])),
    })  # fmt: skip


def read_key(path: Path, member: Member) -> bytes:
    if not path.exists():
        raise InputError(f"node {member.name} has no key at {path}; only its owner can run it")
    if path.stat().st_mode & (stat.S_IRWXG | stat.S_IRWXO):
        raise InputError(f"{path} is open to other users; run chmod 600 on it")
    seed = storage.read_key(str(path))
    if SigningKey(seed).public != member.identity:
        raise InputError(f"{path} is not the key that the fleet file pins for node {member.name}")
    return seed


def check_value(text: str, source: Path, settings: Settings) -> str:
    value = text.strip().replace("\u2212", "-")
    try:
        if not value:
            raise InputError("is empty")
        if "," in value:
            raise InputError("has a comma; write it like 1234.5")
        settings.parse_value(value)
    except InputError as error:
        raise located(source, None, f"the value {error}") from None
    return value


def read_value(fleet: Fleet, member: Member) -> str:
    if not member.value_path.exists():
        raise InputError(
            f"node {member.name} has no value; write it in {member.value_path}, or set a sensor"
        )
    return check_value(read_text(member.value_path), member.value_path, fleet.settings)


def scripts_of(member: Member) -> dict[str, bytes]:
    """The user's own code, under the names by which the node imports it."""
    scripts = {}
    for module, path in ((SENSOR_MODULE, member.sensor), (APP_MODULE, member.app)):
        if path:
            source = read_text(path).encode("utf-8", "replace")
            try:
                compile(source, path.name, "exec")
            except SyntaxError as error:
                raise located(path, error.lineno, error.msg) from None
            scripts[module + ".py"] = source
    return scripts


def files_of(fleet: Fleet, member: Member) -> dict[str, bytes]:
    files = {
        storage.NODE_FILE: config_of(fleet, member),
        storage.KEY_FILE: storage.encode_key(read_key(member.key_path, member)),
        **scripts_of(member),
    }
    if not member.sensor and not member.app:
        files[storage.VALUE_FILE] = read_value(fleet, member).encode()
    if member.link == "wifi":
        files[storage.WIFI_FILE] = _wifi_access(fleet.directory / WIFI_SETTINGS)
    return files


def install_locally(fleet: Fleet, member: Member) -> None:
    """Bring the node's directory up to date with the fleet file."""
    read_key(member.key_path, member)
    for name, content in {
        storage.NODE_FILE: config_of(fleet, member),
        **scripts_of(member),
    }.items():
        write_private(member.directory / name, content)


def _wifi_access(path: Path) -> bytes:
    if not path.exists():
        raise InputError(f'Wi-Fi boards need {path}, with ssid = "..." and password = "..."')
    section = Section.load(path).only(("ssid", "password", "gateway", "netmask"))
    access = {"ssid": section.require("ssid", str), "password": section.get("password", str, "")}
    if "gateway" in section.data:
        access["gateway"] = section.get("gateway", str)
        access["netmask"] = section.get("netmask", str, "255.255.255.0")
    return _json(access)


def _json(document: dict[str, Any]) -> bytes:
    # Not escaped: MicroPython does not join the surrogate pairs that escapes would need.
    return json.dumps({"format": storage.FORMAT, **document}, ensure_ascii=False).encode()
