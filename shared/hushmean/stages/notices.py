"""STAGE and REST, as dialects 1 and 2 have them."""

from ..errors import Violation
from ..link import wire
from ..neighbours.notices import UNDECIDED, Notices

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..neighbours import peer
    from ..neighbours.notices import Stage

    class Peer(peer.Peer):
        """As these dialects make them."""

        said: "StageNotices"


class StageNotices(Notices):
    stranded = False
    aloud = False  # it has announced its stage, and not only implied it
    spent = -1  # the last epoch that it left with its reading perhaps in a result
    told_rests = False

    def write_stage(self, stage: "Stage", degree: int, stranded: bool, spent: int) -> bytes:
        self.told, weight = (stage, degree, stranded), self._own_weight
        message = wire.counts((wire.STAGE,) + stage + (max(0, degree),))
        message += wire.integer(weight, wire.width(weight))
        if self._settings.dialect > 1:
            message += wire.counts((2 * stranded + (degree == UNDECIDED), stage[0] - spent))
        return message

    def write_rest(self, rests: bool) -> bytes:
        self.told_rests = rests
        return bytes([wire.REST, rests])

    def read_stage(self, reader: wire.Reader) -> None:
        is_first = self._settings.dialect == 1
        stage, degree, weight = reader.stage(), reader.count(), reader.integer()
        flags, since_spent = (0, 0) if is_first else (reader.count(), reader.count())
        reader.end()
        if is_first and stage == self.stage:
            raise Violation("out-of-turn")
        self._take(stage, UNDECIDED if flags & 1 else degree, weight)
        self.usual_degree = degree or self.usual_degree
        self.stranded, self.aloud, self.spent = flags > 1, True, stage[0] - since_spent
        if self.degree != UNDECIDED:  # which may be only a reply to a stage of ours
            self.imply_step(stage[0])

    def read_rest(self, body: bytes) -> None:
        super().read_rest(body)
        self.rests = body == b"\x01"

    def imply_stage(self, stage: "Stage") -> bool:
        is_news = super().imply_stage(stage)
        if is_news:
            self.spent, self.stranded, self.aloud = stage[0], False, False
        return is_news
