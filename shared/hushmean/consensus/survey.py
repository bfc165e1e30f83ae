"""How nodes learn that they may stop, knowing neither the network's size nor its diameter.

Each round, neighbours swap a Survey. The lowest node id spreads and becomes the *anchor*, and
`reach` grows to the anchor's distance from the farthest node. Anything that could still change
either would have arrived within 3 reach + 2 rounds, so from then on both are final.

`quiet` counts the rounds for which a node was quiet, and so was everyone it has heard from.
When the anchor's count passes `reach`, the whole network was quiet in one same round. Every
edge's difference was then below a limit, which puts the anchor within `reach` limits of the
mean, and it has since drifted by at most `reach + 1` more. It announces its state as the result.
"""

from ..errors import Violation
from ..link import wire


class Survey:
    def __init__(self, anchor: bytes, hops: int, reach: int, quiet: int, lacking: bool) -> None:
        self.anchor = anchor
        self.hops = hops
        self.reach = reach
        self.quiet = quiet
        self.lacking = lacking  # someone is without a neighbour

    def encode(self, round_: int) -> bytes:
        """`quiet` follows from the values, so it is sent as long as it could be by this round."""
        quiet = wire.count(2 * self.quiet + self.lacking, 2 * round_)
        return self.anchor + wire.counts((self.hops, self.reach)) + quiet

    @classmethod
    def read(cls, reader: wire.Reader, round_: int) -> "Survey":
        anchor, hops, reach = reader.take(4), reader.count(), reader.count()
        quiet, lacking = divmod(reader.count(), 2)
        if max(hops, reach, quiet) > round_:  # each grows by at most one in a round
            raise Violation("malformed-message")
        return cls(anchor, hops, reach, quiet, bool(lacking))

    def after(self, round_: int, heard: "list[Survey]", was_quiet: bool) -> "Survey":
        """This node's survey for the next round."""
        anchor, hops, reach = self.anchor, self.hops, self.reach
        quiet, lacking = self.quiet, self.lacking
        for other in heard:
            if other.anchor < anchor:
                anchor, hops, reach = other.anchor, other.hops + 1, other.reach
            elif other.anchor == anchor:
                hops, reach = min(hops, other.hops + 1), max(reach, other.reach)
            quiet = min(quiet, other.quiet)
            lacking = lacking or other.lacking
        counts = was_quiet and round_ >= 3 * self.reach + 2
        return Survey(anchor, hops, max(reach, hops), quiet + 1 if counts else 0, lacking)

    def may_conclude(self) -> bool:
        """Whether the anchor could stop on the strength of this survey, `hops` rounds from now."""
        return self.hops > 0 and self.quiet > max(0, self.reach - self.hops)

    def is_conclusive(self) -> bool:
        return self.hops == 0 and self.quiet > self.reach
