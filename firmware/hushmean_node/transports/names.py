"""UDP to neighbours that have host names, whose addresses may change or be unknown.

A name is looked up again while handshakes go to it, for then the neighbour has no session: it has
gone silent, or has restarted. Nothing that arrives can put that off.
"""

from hushmean import const
from hushmean.link import wire

from .udp import Udp, resolve

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_PAUSE = const(2_000_000)  # between look-ups of one name
_REST = const(9)  # times as long as a look-up took, so that they block for a tenth of the time


class NamedUdp(Udp):
    def __init__(self, stream: "Any", named: "dict[str, Any]", clock: "Callable[[], int]") -> None:
        """`named` holds those neighbours' hosts and ports."""
        super().__init__(stream)
        self._named = named
        self._clock = clock
        self._due = {name: 0 for name in named}
        self._lost = {name: "has not been found yet" for name in named}

    @property
    def trouble(self) -> str:  # type: ignore[override]
        lost = [(name, self._named[name][0], why) for name, why in self._lost.items() if why]
        return "; ".join("%s: the name %s %s" % fault for fault in lost)

    def send(self, neighbour: "dict[str, Any]", datagram: bytes) -> None:
        name = neighbour["name"]
        if name in self._named:
            if name in self._addresses and _is_in_session(datagram):
                self._lost[name] = ""
            elif self._clock() >= self._due[name]:
                self._renew(name)
            if name not in self._addresses:
                return
        super().send(neighbour, datagram)

    def _renew(self, name: str) -> None:
        start = self._clock()
        self._look_up(name)
        self._due[name] += _REST * (self._clock() - start)

    def _look_up(self, name: str) -> None:
        """The last address outlasts a failure, which may be only the name server's."""
        try:
            self._addresses[name], self._lost[name] = resolve(*self._named[name]), ""
        except (OSError, ValueError):  # the latter for a name that DNS could not hold
            self._lost[name] = "cannot be found"
        self._due[name] = self._clock() + _PAUSE


def _is_in_session(datagram: bytes) -> bool:
    """Sealed, or addressed to a forwarder."""
    return datagram[0] >> 4 != wire.VERSION or datagram[0] & 15 == wire.SEALED
