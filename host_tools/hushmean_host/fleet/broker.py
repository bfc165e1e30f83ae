"""An MQTT broker in fleet.toml, for a fleet's datagrams or for a node's results."""

from __future__ import annotations

import re
import ssl
from dataclasses import dataclass, field
from pathlib import Path

from ..disk.text import read_text
from ..messages.errors import InputError
from .toml_file import Section

_URL = r"(mqtts?)://([A-Za-z0-9_][A-Za-z0-9_.-]*|\[[0-9A-Fa-f:]+\])(?::([0-9]{1,5}))?/?"
_LONGEST_TOPIC = 200


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    tls: bool
    ca: str | None = field(default=None, repr=False)  # PEM; without it, the system's authorities

    @property
    def url(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


@dataclass(frozen=True)
class Publishing:
    broker: Broker
    topic: str
    discovery: str  # Home Assistant's prefix, or nothing
    unit: str


def parse_url(url: str, ca: str | None = None) -> Broker:
    """Never quotes the URL, in which people put passwords."""
    if "@" in url:
        raise InputError("a broker's login goes in broker.toml, and not in its URL")
    found = re.fullmatch(_URL, url.strip())
    if not found or not 0 < int(found[3] or 1) < 65536:
        raise InputError("a broker must look like mqtts://broker.example:8883 or mqtt://HOST:1883")
    tls = found[1] == "mqtts"
    if ca and not tls:
        raise InputError("a certificate authority needs a broker that starts with mqtts://")
    return Broker(found[2].strip("[]"), int(found[3] or (8883 if tls else 1883)), tls, ca)


def read_ca(path: Path) -> str:
    """Only the certificates: the result is public, and such a file may hold a key too."""
    pattern = r"-----BEGIN CERTIFICATE-----[\sA-Za-z0-9+/=]*-----END CERTIFICATE-----"
    pem = "".join(found + "\n" for found in re.findall(pattern, read_text(path), re.ASCII))
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(cadata=pem)
    except (ssl.SSLError, ValueError):
        raise InputError(f"{path} holds no certificate in PEM form") from None
    return pem


def read_broker(section: Section, key: str = "url") -> Broker:
    ca = None
    if "ca" in section.data:
        directory = section.path.parent
        path = directory / section.get("ca", str)
        if not path.resolve().is_relative_to(directory.resolve()) or not path.is_file():
            raise section.error("ca", f"ca must name a file inside {directory}")
        ca = read_ca(path)
    url = section.require(key, str)
    try:
        return parse_url(url, ca)
    except InputError as error:
        raise section.error(key, str(error)) from None


def read_topic(section: Section, key: str, usual: str | None = None) -> str:
    topic: str = section.require(key, str) if usual is None else section.get(key, str, usual)
    fits = topic.isprintable() and len(topic.encode()) <= _LONGEST_TOPIC
    if not fits or not re.fullmatch(r"[^$+#][^+#]*", topic):
        raise section.error(
            key, f"{key} must look like lab/mean: at most {_LONGEST_TOPIC} bytes, with no + or #"
        )
    return topic


def read_publishing(section: Section, shared: Broker | None) -> Publishing:
    section.only(("topic", "broker", "ca", "discovery", "unit"))
    own = "broker" in section.data or "ca" in section.data
    broker = shared if shared and not own else read_broker(section, "broker")
    silent = section.data.get("discovery") in ("", False)
    discovery = "" if silent else read_topic(section, "discovery", "homeassistant")
    return Publishing(broker, read_topic(section, "topic"), discovery, section.get("unit", str, ""))
