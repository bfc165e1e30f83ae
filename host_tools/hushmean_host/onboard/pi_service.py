"""What a Pi needs beyond the installer: a private home, its libraries and a systemd unit."""

import importlib.util
import os
import subprocess
from pathlib import Path


def make_home(relative: str) -> str:
    os.umask(0o077)
    root = Path.home() / relative
    root.mkdir(parents=True, exist_ok=True)
    return str(root)


def report_missing(modules: "list[str]") -> None:
    for module in modules:
        if importlib.util.find_spec(module) is None:
            print("missing", module)


def start_service(unit: str, text: str) -> None:
    path = Path.home() / ".config/systemd/user" / unit
    path.parent.mkdir(parents=True, exist_ok=True)
    path.with_suffix(".new").write_text(text)
    path.with_suffix(".new").replace(path)
    try:
        for action in (["daemon-reload"], ["enable", unit], ["restart", unit]):
            subprocess.run(["systemctl", "--user", *action], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        return
    print("started")
