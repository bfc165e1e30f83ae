"""Changes to the core's rules that only experiments may make, and ways to watch a run."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from hushmean.consensus.edge import Edge
from hushmean.consensus.rules import HardenedMean, PrintedMean, Rule, rule_for
from hushmean.consensus.survey import Survey
from hushmean.link import wire
from hushmean.paillier import PrivateKey, PublicKey
from hushmean.settings import MASK_BITS, Settings

from ..graph.network import Network
from ..sim.lockstep import Lockstep

if TYPE_CHECKING:
    from hushmean.numbers.integers import Random

PAPER_KEY_BITS = 256  # section VIII-A's


class NarrowStart(PrintedMean):
    """Round 0 draws from the ordinary range, as the paper's figures evidently did."""

    def coupling(self, round_: int, random: Random) -> int:
        return super().coupling(1, random)


def as_plotted(settings: Settings) -> Rule:
    return NarrowStart(settings) if settings.averaging else rule_for(settings)


class SmallMasks(HardenedMean):
    """Masks of 2^bits times the range, or none."""

    def __init__(self, settings: Settings, bits: int | None = None) -> None:
        super().__init__(settings)
        self._bits = bits

    def mask(self, edge: Edge, weight: int, stage: bytes) -> int:
        if self._bits is None:
            return 0
        return super().mask(edge, weight, stage) >> MASK_BITS - self._bits


def paper_settings(network: Network, **chosen: Any) -> dict[str, Any]:
    return network.settings(**{"profile": "paper", "key_bits": PAPER_KEY_BITS, **chosen})


def course(run: Lockstep, rounds: int) -> list[list[float]]:
    """Every node's state at the start, and after each of that many rounds."""
    states = [[float(state) for state in run.states().values()]]
    for _ in range(rounds):
        run.step()
        states.append([float(state) for state in run.states().values()])
    return states


def number_in(message: bytes, key: PublicKey | None) -> int:
    """The ciphertext of a query or reply, or with no key its plain number."""
    reader = wire.Reader(message, 1)
    Survey.read(reader, reader.count())
    return reader.natural(key.ciphertext_bytes) if key else reader.integer()


def with_ciphertext(message: bytes, key: PublicKey, ciphertext: int) -> bytes:
    """The same query or reply, with another in place of its own."""
    return message[: -key.ciphertext_bytes] + ciphertext.to_bytes(key.ciphertext_bytes)


def unrandomised(plaintext: int, key: PublicKey) -> int:
    """Equation 4 with r = 1: the sums still work, and anyone can read it."""
    return (1 + plaintext * key.n) % key.n**2


def weighed_in(reply: bytes, key: PrivateKey | None) -> int:
    """What a reply tells the node that it is meant for."""
    number = number_in(reply, key)
    return key.decrypt(number) if key else number


class Wiretap:
    """A tap for Lockstep that keeps every query and reply."""

    def __init__(self) -> None:
        self._kept: dict[tuple[str, str, int], list[bytes]] = {}

    def __call__(self, sender: str, recipient: str, message: bytes) -> bytes:
        self.messages(sender, recipient, message[0]).append(message)
        return message

    def messages(self, sender: str, recipient: str, kind: int) -> list[bytes]:
        return self._kept.setdefault((sender, recipient, kind), [])


RuleMaker = Callable[[Settings], Rule]
