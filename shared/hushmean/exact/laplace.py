"""Shares of discrete Laplace noise, drawn exactly and in integers.

The difference of two geometric numbers is Laplace, and a geometric number is the sum of any h
negative binomial ones with parameter 1/h. One of those is a geometric number thinned by Polya's
urn: break it as the cycles of a random permutation would, and keep each piece with chance 1/h.
"""

from .. import const
from ..crypto import key_stream, stream_key
from ..numbers.integers import bit_length

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..numbers.integers import Random

_BLOCKS = const(16)  # of the key stream, at a time
_SPARE_BITS = const(72)  # for the loops' factors, and so that hardly a word is ever refused


class Dice:
    """Each roll takes one word of the same size, whatever its number of sides."""

    def __init__(self, random: "Random", most_sides: int) -> None:
        self.rolls = 0
        self._key = stream_key(random(16))
        self._size = (bit_length(most_sides) + _SPARE_BITS + 7) // 8
        self._top = 1 << 8 * self._size
        self._stream, self._at, self._vector = b"", 0, 0

    def below(self, sides: int) -> int:
        while True:
            if self._at + self._size > len(self._stream):
                self._vector += 1
                self._stream, self._at = key_stream(self._key, self._vector, _BLOCKS), 0
            self._at += self._size
            self.rolls += 1
            word = int.from_bytes(self._stream[self._at - self._size : self._at], "big")
            face = word % sides
            if word - face + sides <= self._top:
                return face


def survives(dice: Dice, top: int, bottom: int) -> bool:
    """True with chance exp(-top / bottom), for a ratio of at most one."""
    count = 1
    while dice.below(bottom * count) < top:
        count += 1
    return count % 2 == 1


def geometric(dice: Dice, top: int, bottom: int) -> int:
    """Of scale top / bottom: each number is exp(bottom / top) times as likely as the next."""
    part = dice.below(top)
    while not survives(dice, part, top):
        part = dice.below(top)
    while survives(dice, 1, 1):
        part += top
    return part // bottom


def thinned(dice: Dice, whole: int, givers: int) -> int:
    kept = 0
    while whole:
        piece, coin = divmod(dice.below(whole * givers), givers)
        whole -= piece + 1
        kept += (piece + 1) * (not coin)
    return kept


def share(dice: Dice, top: int, bottom: int, givers: int) -> int:
    """Any `givers` of these add up to Laplace noise of scale top / bottom."""
    up = thinned(dice, geometric(dice, top, bottom), givers)
    return up - thinned(dice, geometric(dice, top, bottom), givers)


def steady_share(dice: Dice, top: int, bottom: int, givers: int) -> int:
    """Loud noise takes more rolls, so each share is made up to a number that it hardly passes."""
    until = dice.rolls + 128 + 2 * bit_length(top // bottom)
    noise = share(dice, top, bottom, givers)
    while dice.rolls < until:
        dice.below(top)
    return noise
