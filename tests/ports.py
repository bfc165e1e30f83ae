"""Loopback ports that no other process of the tests is given.

A port that is merely free may go to another before its node binds it, or while that restarts.
"""

import functools
import itertools
import socket

_BLOCK = 250
_BLOCKS = range(4000, 10000, _BLOCK)  # below those that `hushmean init` and the system hand out


@functools.cache
def _block():
    """The socket on its first port is the claim to it, and lasts as long as the process."""
    for first in _BLOCKS:
        try:
            claim = socket.create_server(("127.0.0.1", first))
        except OSError:
            continue
        return itertools.cycle(range(first + 1, first + _BLOCK)), claim
    raise OSError("every block of ports is taken")


def _is_free(port):
    address = ("127.0.0.1", port)
    try:
        with socket.create_server(address), socket.socket(type=socket.SOCK_DGRAM) as udp:
            udp.bind(address)
    except OSError:
        return False
    return True


def free_ports():
    """For UDP or TCP, each once."""
    return filter(_is_free, itertools.islice(_block()[0], _BLOCK - 1))


def free_port():
    return next(free_ports())
