"""What a node is told about its brokers: public settings for node.json, and secret logins."""

from __future__ import annotations

import hashlib
import json
from typing import Any

from hushmean import __version__

from .broker import Broker, Publishing
from .model import Fleet, Member
from .toml_file import Section
from .wifi import typed_text

LOGIN_SETTINGS = "broker.toml"
_LOGIN_KEYS = ("username", "password")


def mqtt_config(fleet: Fleet, member: Member) -> dict[str, Any]:
    # Not the settings' digest: owners whose settings differ must meet, to be told so.
    label = hashlib.sha256(fleet.settings.given.get("id", "").encode()).hexdigest()[:8]
    client = f"hm{label}{member.id.hex()}"  # brokers need accept only 23 letters and digits
    config = {}
    if fleet.broker:
        config["broker"] = {**_reach(fleet.broker, client), "topic": f"{fleet.topic}/{label}"}
    if publish := member.publish:
        config["publish"] = {
            **_reach(publish.broker, client + "r"),
            "topic": publish.topic,
            "discovery": _discovery(fleet, member, publish, client),
        }
    return config


def logins(fleet: Fleet, member: Member) -> dict[str, list[str]]:
    """From the node's own broker.toml, or else the fleet's. A login goes to one broker only."""
    paths = [home / LOGIN_SETTINGS for home in (member.directory, fleet.directory)]
    path = next(filter(lambda path: path.exists(), paths), None)
    if path is None or not (fleet.broker or member.publish):
        return {}
    top = Section.load(path).only((*_LOGIN_KEYS, "publish"))
    shared, own = _login(top), _login(top.section("publish").only(_LOGIN_KEYS))
    found = {"broker": shared} if fleet.broker else {}
    if member.publish:
        elsewhere = fleet.broker and fleet.broker.url != member.publish.broker.url
        found["publish"] = own or (None if elsewhere else shared)
    return {purpose: login for purpose, login in found.items() if login}


def _login(section: Section) -> list[str] | None:
    if not section.data.keys() & _LOGIN_KEYS:
        return None
    login = [typed_text(section, key) for key in _LOGIN_KEYS]
    if not login[0]:
        raise section.error("username", "username is missing")
    if max(len(text.encode()) for text in login) > 65535:
        raise section.error("password", "the login is longer than MQTT allows")
    return login


def _reach(broker: Broker, client: str) -> dict[str, Any]:
    return {"url": broker.url, **vars(broker), "client": client}


def _discovery(fleet: Fleet, member: Member, publish: Publishing, client: str) -> list[list[str]]:
    """Home Assistant's MQTT sensor. A state is one number, so a list shows as an attribute."""
    if not publish.discovery:
        return []
    sensor: dict[str, Any] = {
        "name": fleet.settings.mode,
        "unique_id": client,
        "state_topic": publish.topic,
        "value_template": (
            "{{ value_json.result if value_json.result is string else value_json.epoch }}"
        ),
        "json_attributes_topic": publish.topic,
        "state_class": "measurement",
        "device": {
            "identifiers": [client],
            "name": f"hushmean {member.name}",
            "sw_version": __version__,
        },
    }
    if publish.unit:
        sensor["unit_of_measurement"] = publish.unit
    return [[f"{publish.discovery}/sensor/{client}/config", json.dumps(sensor)]]
