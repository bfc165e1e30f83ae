"""The core's attempts joined directly, a round at a time, with no links between them.

This is where experiments can read and alter messages. A deployed node has no such switch.
"""

from __future__ import annotations

import random
from collections.abc import Callable
from fractions import Fraction
from functools import cache, partial
from typing import Any

from hushmean.consensus.attempt import Attempt
from hushmean.consensus.edge import Edge
from hushmean.consensus.rules import Rule, rule_for
from hushmean.paillier import PrivateKey, PublicKey
from hushmean.settings import Settings
from hushmean.settings.schema import read_settings
from hushmean.settings.weights import parse_weight

from ..graph.network import Network, leads

Tap = Callable[[str, str, bytes], bytes]  # sender, recipient, message -> what arrives


@cache
def key_of(name: str, bits: int) -> PrivateKey:
    """Repeatable, so no secret: for experiments only."""
    return PrivateKey.generate(bits, random.Random(name).randbytes)


class Lockstep:
    def __init__(
        self,
        network: Network,
        settings: dict[str, Any],
        seed: int,
        rule: Callable[[Settings], Rule] = rule_for,
        tap: Tap = lambda sender, recipient, message: message,
    ) -> None:
        self.settings = read_settings(settings)
        self.rule = rule(self.settings)
        self.tap = tap
        self.rounds = 0
        self.ends: dict[tuple[str, str], Edge] = {}  # (a, b) is a's end of the edge to b
        chance, graph = random.Random(seed), network.graph()
        self.keys = {name: key_of(name, self.settings.key_bits) for name in graph}
        weights = {n: parse_weight(self.settings, network.weights.get(n, "1")) for n in graph}
        for pair in network.edges:
            secret = chance.randbytes(32)
            for a, b in (pair, pair[::-1]):
                end = self.ends[a, b] = Edge(leads(a, b), secret, partial(self._carry, a, b))
                end.meet(PublicKey(self.keys[b].n, self.keys[b].base), graph.degree[b], weights[b])
        self.attempts = {
            name: Attempt(
                self.rule,
                b"",
                number.to_bytes(4, "big"),
                self.settings.parse_value(network.values[name]),
                weights[name],
                [self.ends[name, other] for other in graph[name]],
                False,
                self.keys[name],
                chance.randbytes,
            )
            for number, name in enumerate(graph)
        }
        for attempt in self.attempts.values():
            attempt.next_edge()  # puts the masks in place
        self.unit: int = 10**self.settings.decimals << self.rule.guard_bits  # of a state

    @property
    def result(self) -> str | None:
        """Set once the anchor has decided to stop."""
        anchor = next(iter(self.attempts.values()))
        return None if anchor.result is None else self.settings.render(anchor.result)

    def states(self) -> dict[str, Fraction]:
        return {name: Fraction(a.round.state, self.unit) for name, a in self.attempts.items()}

    def step(self) -> None:
        """One round. It may go on past the result, as the paper's method does."""
        for attempt in self.attempts.values():
            attempt.result = None
        while not all(end.finished for end in self.ends.values()):
            for attempt in self.attempts.values():
                while edge := attempt.next_edge():
                    edge.advance(attempt.round.exchange, lambda: 0)
        for attempt in self.attempts.values():
            attempt.finish_round()
        self.rounds += 1

    def finish(self, most_rounds: int = 100_000) -> str | None:
        while self.result is None and self.rounds < most_rounds:
            self.step()
        return self.result

    def _carry(self, sender: str, recipient: str, message: bytes) -> None:
        end = self.ends[recipient, sender]
        end.deliver(self.tap(sender, recipient, message))
