"""A tree for lanes. A piece is an array of 64-bit words, which wrap each by itself.

No true total overflows its lane, so a word may hold two. The last word is the checksum: the lanes
times fixed odd numbers, added up. It catches any fault in one lane, and garbage but once in 2^63.
"""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np

from ..crypto.cpython_bulk import Words
from ..errors import Unsound
from ..link.cpython_message import Joined
from .checksum import CheckedTree
from .cpython_lanes import Lanes
from .masks import Masks, Veil

_WORD = np.dtype("<u8")
_STRETCH = 1 << 13  # lanes, each with a factor of its own


@cache
def _factors() -> Any:
    factors = Words(bytes(16)).take(_STRETCH + 1)
    factors |= np.uint64(1)
    return factors


def _checksum(lanes: Any) -> Any:
    factors, total = _factors(), 0
    for at in range(0, len(lanes), _STRETCH):
        stretch = lanes[at : at + _STRETCH]
        total = total * int(factors[-1]) + int(stretch.dot(factors[: len(stretch)]))
    return np.uint64(total % (1 << 64))


class LaneMasks(Masks):
    """The same key stream, as words."""

    _expand = Words

    def _read(self, label: int, size: int) -> Any:
        self._key.seek(label)
        return self._key.take(size // 8)


class _LaneVeil(Veil, LaneMasks):
    pass


class LaneTree(CheckedTree):
    code: Lanes
    _masks = LaneMasks
    veil = _LaneVeil

    def share(self, elements: Any) -> Any:
        elements[-1] = _checksum(elements[:-1].view(self.code.lane))
        return elements

    def masked(self, total: Any, epoch: int, sweep: int, piece: int) -> Any:
        """In place, one mask at a time, so that two pieces are all that the cache need hold."""
        size = self.piece_bytes(piece)
        if isinstance(total, int) or not total.flags.writeable:  # this node has no reading
            total = total + np.zeros(size // 8, _WORD)
        for masks in self.masks:
            (np.add if masks.adds else np.subtract)(
                total, masks.draw(epoch, sweep, piece, size), total
            )
        return total

    def read(self, data: bytes | memoryview) -> Any:
        return np.frombuffer(data, _WORD)

    def write(self, head: bytes, total: Any, piece: int) -> Any:
        return Joined(head, total.data.cast("B"))

    def checked(self, total: Any, piece: int) -> Any:
        if total[-1] != _checksum(total[:-1].view(self.code.lane)):
            raise Unsound
        return total[:-1].data.cast("B")
