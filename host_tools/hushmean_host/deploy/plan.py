"""What has to travel to a device, given what it already holds (see onboard/installer.py)."""

from __future__ import annotations

import hashlib
import json
import re
from dataclasses import dataclass, field
from typing import Any

from hushmean_node.device import storage

from ..messages.errors import Failure

Probe = dict[str, Any]


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def read_report(word: str, output: str) -> Probe:
    found = re.search(f"^{word} (.*)", output, re.MULTILINE)
    try:
        return dict(json.loads(found[1] if found else ""))
    except ValueError:
        raise Failure("the device did not describe itself") from None


def read_probe(output: str) -> Probe:
    files = re.findall(r"^file (\w{64}) ([^\r\n]*)", output, re.MULTILINE)
    return {**read_report("probe", output), "files": {name: digest for digest, name in files}}


@dataclass
class Plan:
    probe: Probe
    files: dict[str, bytes] = field(repr=False)
    loader: bytes | None  # None: the owner's own main.py stays
    state: dict[str, bytes] = field(default_factory=dict, repr=False)  # to be written afresh
    keep_state: list[str] = field(default_factory=list)
    in_place: bool = False

    @property
    def replaces_key(self) -> bool:
        held = self.probe["files"].get(storage.KEY_FILE)
        return held not in (None, digest(self.files[storage.KEY_FILE]))

    @property
    def up_to_date(self) -> bool:
        wanted = {name: digest(content) for name, content in self.files.items()}
        loads = self.loader is None or self.probe["loader"] == digest(self.loader)
        return bool(self.probe["files"] == wanted and loads)

    def guard_key(self, allowed: bool) -> None:
        if self.replaces_key and not allowed:
            raise Failure(
                "the device holds another node's key, perhaps its only copy; check that it is "
                "the right device, then flash with --replace-key"
            )

    def slot(self) -> dict[str, bytes]:
        fresh = {"main.py": self.loader, **self.state} if self.loader else self.state
        return {**self.files, **{f"new/{name}": content for name, content in fresh.items()}}

    def changed(self) -> dict[str, bytes]:
        held = self.probe["files"]
        return {n: content for n, content in self.slot().items() if held.get(n) != digest(content)}

    def check_space(self) -> None:
        """With no room for two programs, the old one must go first. Its key and state stay."""
        block, free = self.probe["block_bytes"], self.probe["free_blocks"]
        directories = {name.rpartition("/")[0] for name in self.slot()}
        needed = sum(len(c) // block + 1 for c in self.slot().values()) + 2 * len(directories) + 6
        self.in_place = needed > free
        free += self.probe["code_blocks"] if self.in_place else 0
        if needed > free:
            raise Failure(
                f"the filesystem is full: {needed * block // 1024} kB needed and "
                f"{free * block // 1024} kB free; remove other files from it"
            )

    def stage_call(self, root: str) -> str:
        unchanged = sorted(self.slot().keys() - self.changed().keys())
        return f"stage({root}, {sorted(self.slot())!r}, {unchanged!r}, {self.in_place})\n"

    def commit_call(self, root: str, loader: str) -> str:
        digests = {name: digest(content) for name, content in self.slot().items()}
        return f"commit({root}, {loader}, {digests!r}, {self.keep_state!r})\n"
