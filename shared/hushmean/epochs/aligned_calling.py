"""The epochs of a program that makes calls in an aligned fleet, whose boards ask it the time."""

from ..link import wire
from .calling import Calling
from .clocks import Clocks

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .presence import Peer


class AlignedCalling(Calling):
    def hear(self, peer: "Peer", message: bytes) -> None:
        if message[0] == wire.TIME:
            Clocks(self._context).hear(peer, message)
        else:
            super().hear(peer, message)
