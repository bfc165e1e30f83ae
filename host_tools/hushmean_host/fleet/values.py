"""A node's provisioned value."""

from __future__ import annotations

from pathlib import Path

from hushmean.settings import Settings
from hushmean_node.readings import parse_reading
from hushmean_node.readings.cpython_encodings import plain_reading

from ..disk.text import read_text
from ..messages.errors import InputError, located
from .model import Fleet, Member


def check_value(text: str, source: Path, settings: Settings) -> str:
    value = plain_reading(text)
    try:
        if not value:
            raise InputError("is empty")
        if "," in value:
            like = "1234.5" if settings.length == 1 else "1234.5 -6 7, with spaces between numbers"
            raise InputError(f"has a comma; write it like {like}")
        parse_reading(value, settings)
    except InputError as error:
        raise located(source, None, f"the value {error}") from None
    return value


def read_value(fleet: Fleet, member: Member) -> str:
    if not member.value_path.exists():
        raise InputError(
            f"node {member.name} has no value; write it in {member.value_path}, or set a sensor"
        )
    return check_value(read_text(member.value_path), member.value_path, fleet.settings)
