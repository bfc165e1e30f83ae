import contextlib
import functools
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
    """Gives the environment in which Python imports that release, and nothing of today's."""
    from support import ROOT

    @functools.cache
    def install(commit):
        home = tmp_path_factory.mktemp(commit)
        archive = ["git", "archive", "--output", home / "h.tar", "--prefix", "hushmean/", commit]
        if subprocess.run(archive, cwd=ROOT, capture_output=True).returncode:
            pytest.skip(f"this copy has no history that holds {commit}")
        offline = ("--no-deps", "--no-build-isolation", "--no-index", "--no-compile")
        pip = [sys.executable, "-m", "pip", "install", *offline, "--target", home / "site"]
        subprocess.run([*pip, home / "h.tar"], check=True, capture_output=True)
        environment = {**os.environ, "PYTHONPATH": str(home / "site")}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)  # compile each module once
        where = [sys.executable, "-c", "import hushmean_node; print(hushmean_node.__file__)"]
        assert subprocess.check_output(where, env=environment, text=True).startswith(str(home))
        return environment

    return install
