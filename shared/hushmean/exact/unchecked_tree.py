"""The tree of dialect 2, whose masks are in output feedback mode."""

from ..crypto import key_stream, stream_key
from .masks import Masks
from .tree import Tree


class FeedbackMasks(Masks):
    _expand = stream_key

    def _read(self, label: int, size: int) -> int:
        """Here the epoch has 64 bits, and the sweep and the piece 32 each."""
        vector = label >> 40 << 64 | (label >> 24 & 0xFFFF) << 32 | label & 0xFFFFFF
        return int.from_bytes(key_stream(self._key, vector, (size + 15) // 16)[:size], "big")


class UncheckedTree(Tree):
    _masks = FeedbackMasks
