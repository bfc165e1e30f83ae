import contextlib
import os
import signal
import subprocess
import sys

import pytest

from hushmean_host.cli import main

pytest.register_assert_rewrite("reaching", "saved", "support")
pytest_plugins = ["pytester"]


@pytest.fixture
def hushmean(capfd):
    """Runs a command in this process."""
    from support import Done

    def run(*arguments):
        handler = signal.getsignal(signal.SIGTERM)
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as exit:
            status = exit.code
        finally:
            signal.signal(signal.SIGTERM, handler)
        return Done(status, *capfd.readouterr())

    return run


@pytest.fixture
def reaped():
    with contextlib.ExitStack() as stack:

        def keep(process):
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        yield keep


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    """The environment in which Python imports release e9a68ca, and nothing of today's."""
    from support import ROOT

    home = tmp_path_factory.mktemp("release")
    archive = [
        "git",
        "archive",
        "--output",
        home / "hushmean.tar",
        "--prefix",
        "hushmean/",
        "e9a68ca",
    ]
    if subprocess.run(archive, cwd=ROOT, capture_output=True).returncode:
        pytest.skip("this copy has no history that holds e9a68ca")
    offline = ("--no-deps", "--no-build-isolation", "--no-index", "--no-compile")
    install = [sys.executable, "-m", "pip", "install", *offline, "--target", home / "site"]
    subprocess.run([*install, home / "hushmean.tar"], check=True, capture_output=True)
    return {**os.environ, "PYTHONPATH": str(home / "site")}
