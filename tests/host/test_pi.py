"""A Pi's bundle, over real SSH to a real sshd on loopback."""

import getpass
import os
import shutil
import socket
import stat
import subprocess
import sys
import time
from pathlib import Path

import pytest

from hushmean_host.deploy.pi import home_of, unit_of
from support import ring_fleet

SSHD = shutil.which("sshd", path="/usr/sbin:/usr/local/sbin")
pytestmark = pytest.mark.skipif(not SSHD, reason="sshd is not installed")


def free_port(kind):
    with socket.socket(socket.AF_INET, kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture
def pi(tmp_path, monkeypatch):
    """The login's home, and a fleet in which n1 lives there."""
    home, port = tmp_path / "home", free_port(socket.SOCK_STREAM)
    (home / "bin").mkdir(parents=True)
    # Keep the test away from this machine's own service manager.
    (home / "bin/systemctl").write_text('#!/bin/sh\necho "$@" >> ~/systemctl.log\n[ "$2" != -q ]\n')
    (home / "bin/systemctl").chmod(0o755)
    for name in ("host", "user"):
        subprocess.run(
            ["ssh-keygen", "-qt", "ed25519", "-N", "", "-f", tmp_path / name], check=True
        )
    (tmp_path / "known").write_text(f"[127.0.0.1]:{port} {(tmp_path / 'host.pub').read_text()}")
    (tmp_path / "sshd_config").write_text(
        f"ListenAddress 127.0.0.1:{port}\nHostKey {tmp_path}/host\nPidFile none\nStrictModes no\n"
        f"AuthorizedKeysFile {tmp_path}/user.pub\nPasswordAuthentication no\nUsePAM no\n"
        f"SetEnv HOME={home} PATH={home}/bin:{Path(sys.executable).parent}:/usr/bin:/bin\n"
    )
    if os.geteuid() == 0:
        Path("/run/sshd").mkdir(exist_ok=True)
    options = f"-F none -i {tmp_path}/user -o UserKnownHostsFile={tmp_path}/known"
    monkeypatch.setenv("HUSHMEAN_SSH", f"ssh {options}")
    device = {
        "board": "raspberry-pi",
        "ssh": f"{getpass.getuser()}@127.0.0.1:{port}",
        "address": f"127.0.0.1:{free_port(socket.SOCK_DGRAM)}",
    }
    with subprocess.Popen([SSHD, "-D", "-f", tmp_path / "sshd_config"]) as server:
        for _ in range(100):
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.05)
        yield home, ring_fleet(tmp_path / "fleet", devices={"n1": device})
        server.terminate()


def test_flash_and_run(hushmean, pi):
    home, fleet = pi
    member = fleet.members["n1"]
    assert "n1: copied" in hushmean("flash", fleet.directory, "n1").err
    (key,) = home.rglob("key.json")
    assert key.read_bytes() == member.key_path.read_bytes()
    assert stat.S_IMODE(key.stat().st_mode) == 0o600
    assert not list(home.rglob("hushmean_host"))
    unit = (home / ".config/systemd/user" / unit_of(member)).read_text()
    assert f"python3 %h/{home_of(member)}/main.py" in unit
    assert f"--user restart {unit_of(member)}" in (home / "systemctl.log").read_text()

    done = hushmean("run", fleet.directory, "--json")
    assert "n1: up to date" in done.err
    assert list(done.json["results"].values()) == ["3.000"] * 3
    member.value_path.write_text("4")
    done = hushmean("run", fleet.directory, "--json")
    assert "n1: copied 2 of" in done.err
    assert list(done.json["results"].values()) == ["4.000"] * 3


def test_a_login_that_is_refused(hushmean, pi, tmp_path):
    (tmp_path / "user.pub").write_text("")
    done = hushmean("flash", pi[1].directory, "n1")
    assert done.status == 1
    assert "node n1" in done.err
    assert "Permission denied" in done.err
