import signal

import pytest

from hushmean_host.cli import main

pytest.register_assert_rewrite("support")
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
