"""Readings that an application offers, one call at a time."""

from ..link.timing import NEVER
from .answer import Result
from .readings import Readings

FALSE_SHARE = "the shares did not add up, so some node is faulty; the fleet has stopped this step"
_VOID = (
    "the fleet broke up just as it was finishing; the reading may be in a result that never came "
    "here, so it is not offered again"
)


class Memory:
    """What a program knows from one connection to the next."""

    def __init__(self) -> None:
        self.keep({})

    def keep(self, strikes: "dict[str, int]", answered: int = -1, warned: int = -1) -> None:
        self.strikes = strikes  # against each neighbour that has held it up
        self.answered = answered  # the epoch of its last result
        self.warned = warned  # the later result for which a call was last turned away


class Calls(Readings):
    """After `offer`, wait for `result` or `refusal`, or else `withdraw`.

    A reading is offered until then and never again, so it cannot reach a second result. The
    node does nothing between calls but serve the last one's neighbours.
    """

    standing = False

    def __init__(self) -> None:
        self.values = None
        self.wanted = False
        self.due = NEVER
        self.step: int | None = None
        self.offered: list[int] = []  # for `step`, whether or not it still is
        self.result: Result | None = None
        self.refusal = ""
        self.advice = 0  # the step to ask instead, if the refusal knows one
        self._known: tuple[Result, list[int] | None] | None = None
        self._lost: list[int] | None = None

    def offer(self, values: "list[int]", step: "int | None") -> None:
        """Asking a step again with the same reading resumes the call that asked it first.

        No values at all abstain.
        """
        if step is None or step != self.step or values != self.offered:
            self.offered = values
        self.values, self.step = self.offered, step
        self.result, self.refusal, self.advice = None, "", 0
        if self._known and step is not None:
            self.answered(*self._known)
        self.new_epoch(None)

    def withdraw(self) -> None:
        self.values = None

    def refuse(self, reason: str, advice: int = 0) -> None:
        if self.values is not None:
            self.values, self.refusal, self.advice = None, reason, advice

    def refuse_as_behind(self, advice: int) -> None:
        self.refuse("the fleet has left step %s behind, and is at %d" % (self.step, advice), advice)

    def is_ready(self) -> bool:
        return self.values is not None

    def period_ends(self, used: "list[int] | None") -> int:
        return NEVER

    def discard(self) -> None:
        self.refuse("a number left the range that the settings allow")

    def answered(self, result: Result, used: "list[int] | None") -> None:
        """A result that holds the reading is the call's, even if it has just been withdrawn."""
        self._known = (result, used)
        if used is self.offered:
            self.result, self.values = result, None
        elif self.values is not None and (self.step == result.epoch or self._takes_any()):
            self.result = Result(
                result.numbers, True, result.epoch, result.rounds, result.count, result.time
            )
            self.values = None

    def _takes_any(self) -> bool:
        return self.step is None and not self.values

    def new_epoch(self, lost: "list[int] | None") -> None:
        self._lost = self._lost if lost is None else lost
        if self.values is self._lost:
            self.refuse(_VOID)
