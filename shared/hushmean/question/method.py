"""What a method is to a node: a way from a reading and some partners to an answer.

Only type checkers import this. node.py imports the one method that a fleet uses.
"""

from __future__ import annotations

from typing import Protocol

from ..neighbours.peer import Peer
from ..paillier import PrivateKey
from .answer import Answer
from .cpython_numbers import Numbers

Decoded = tuple[str | Numbers, bool, int | None, int]  # numbers, partial, count, rounds


class Method(Protocol):
    """The stages start and stop it. It sends its own messages to its partners."""

    needs_reading: bool  # a node without one must pause
    carries_over: bool  # attempt 0 of an epoch repeats the last attempt, unannounced
    answer_limit: int  # bytes
    new_answer: type[Answer]
    answer: Answer | None  # of this attempt, from its first byte on
    stall: str  # why this attempt cannot go on, once that is known
    is_bound: bool  # a result with this node's reading in it may exist somewhere

    @property
    def key(self) -> PrivateKey | None:
        """What a board should keep in flash for its next start."""

    def start(self, reading: list[int] | None, partners: list[Peer]) -> None: ...

    def carry_over(self, reading: list[int] | None, partners: list[Peer]) -> bool:
        """Start as the last attempt did. False if something has changed since."""

    def stop(self) -> None: ...

    def adopt(self, answer: Answer | None) -> None:
        """This attempt's answer has begun to come from a partner; None if it proved false."""

    def greet(self, peer: Peer) -> None:
        """Send what the neighbour must have before an announcement."""

    def receive(self, peer: Peer, message: bytes) -> None: ...

    def step(self) -> bool:
        """Do one piece of work, if there is any. A Violation names its peer in `args[1]`."""

    def prepare(self, finished: bool) -> bool:
        """Use an idle moment. False if there is no use for one."""

    def is_spent(self) -> bool:
        """Whether the owner's budget allows no further share."""

    def needs(self, peer: Peer) -> bool:
        """Whether the attempt cannot finish here without this partner."""

    def feeds(self, peer: Peer) -> bool:
        """Whether this partner expects the answer from us."""

    def decode(self, answer: Answer) -> Decoded:
        """Read a whole answer; raise Violation if no honest node could have sent it."""
