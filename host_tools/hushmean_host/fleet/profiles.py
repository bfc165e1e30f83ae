"""Board profiles: the TOML files in `hushmean_boards`."""

from __future__ import annotations

import tomllib
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from typing import Literal


@dataclass(frozen=True)
class Profile:
    """docs/boards.md describes each field."""

    name: str
    description: str
    kind: Literal["process", "ssh", "serial", "virtual"]
    links: list[str]
    table_bytes: int
    speed: int
    timeout: int
    retry: float
    budget: dict[str, int]
    machine: str = ""
    startup: str = ""
    architectures: list[str] = field(default_factory=list)
    heap_bytes: int = 0

    @property
    def micropython(self) -> bool:
        return self.kind in ("serial", "virtual")


@cache
def profiles() -> dict[str, Profile]:
    found = {}
    for entry in sorted(files("hushmean_boards").iterdir(), key=lambda entry: entry.name):
        if entry.name.endswith(".toml"):
            name = entry.name.removesuffix(".toml")
            found[name] = Profile(name, **tomllib.loads(entry.read_text()))
    return found
