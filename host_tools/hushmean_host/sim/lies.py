"""One faulty node, whose messages are sealed as they should be and say what they should not."""

from __future__ import annotations

import random
from collections.abc import Callable
from functools import partial
from typing import Any

from hushmean.epochs.presence import HAS_READING, HERE, Presence
from hushmean.exact.tally import Tally
from hushmean.link import wire
from hushmean.neighbours.peer import Peer
from hushmean.node import Node

from ..events.kinds import Event
from .world import LATENCY, World

Stage = tuple[int, int, int]
Change = Callable[[bytes], bytes]


def false_notice(peer: Peer, stage: Stage) -> bytes:
    """That this node runs at that stage, in the fleet's dialect."""
    said: Any = peer.said
    if isinstance(said, Presence):
        return said.write(stage, 2, HERE, HAS_READING, -1)
    return bytes(said.write_stage(stage, 2, False, stage[0]))


class Liar:
    """Each fault arms itself, and says what it will do. None strikes after `calm_at`."""

    def __init__(
        self, world: World, chance: random.Random, calm_at: int, boot: Callable[[str], None]
    ) -> None:
        self.name = chance.choice(list(world.devices))
        self.false_shares: set[tuple[int, ...]] = set()  # the stages that hold one
        self._world, self._chance, self._calm_at, self._boot = world, chance, calm_at, boot
        self._lied = False

    def share(self) -> str:
        def garbage(message: bytes) -> bytes:
            reader, stage = wire.Reader(message, 1), self._world.node(self.name).stage
            reader.stage(), reader.count(), reader.count()
            if reader.at == len(message) or any(s[0] != stage[0] for s in self.false_shares):
                return message
            self.false_shares.add(stage)
            return message[: reader.at] + self._chance.randbytes(len(message) - reader.at)

        self._alter(wire.UP, garbage)
        return f"{self.name}'s shares are garbage for one epoch"

    def tally(self) -> str:
        count = self._chance.choice((1 << 20, 1 << 20, (1 << 24) - 1, 1 << 50))

        def huge(message: bytes) -> bytes:
            lied, self._lied = self._lied, True
            reader = wire.Reader(message, 5)
            Tally.read(reader)
            false = Tally(count, count, 1, False, 0).encode()
            return message if lied else message[:5] + false + reader.rest()

        self._alter(wire.ECHO, huge)
        return f"{self.name} counts {count} nodes, once"

    def stage(self) -> str:
        huge = self._chance.choice(((1 << 56) - 1, 1 << 55, (1 << 48) + (1 << 16), 1 << 48))
        part = self._chance.choice((0, 0, 0, 1, 2))
        self._announce("attempt", 0, lambda stage: (*stage[:part], huge, 0, 0)[:3])
        return f"{self.name} announces {huge} in place {part} of its stage, and reboots"

    def pruning(self) -> str:
        self._announce("result", 1, lambda stage: (*stage[:2], stage[2] + 1))
        return f"{self.name} announces one more pruning after a result, and reboots"

    def _alter(self, kind: int, change: Change) -> None:
        world, make = self._world, self._world.make_node

        def send(honest: Callable[[bytes], None], message: bytes) -> None:
            honest(change(message) if message[0] == kind and world.now < self._calm_at else message)

        def make_node(*arguments: Any, **options: Any) -> Node:
            node = make(*arguments, **options)
            for peer in node.peers if node.identity == world.identities[self.name] else ():
                peer.send = partial(send, peer.send)  # type: ignore[method-assign]
            return node

        world.make_node = make_node

    def _announce(self, after: str, epoch: int, change: Callable[[Any], Any]) -> None:
        world = self._world

        def tell(peer: Peer, stage: Any) -> None:
            node = world.devices[self.name].node
            if node and peer in node.peers and peer.session:
                peer.send(false_notice(peer, stage))
                world.deliver(self.name, None)

        def listen(name: str, event: Event) -> None:
            due = (name, event["event"]) == (self.name, after) and world.now < self._calm_at
            if due and not self._lied and (node := world.node(name)).stage[0] >= epoch:
                self._lied = True
                for peer in node.peers:
                    world.at(world.now + 4 * LATENCY, partial(tell, peer, change(node.stage)))
                world.at(world.now + 8 * LATENCY, partial(self._boot, name))

        world.listeners.append(listen)
