"""The guessing game against the exact method, played by whole nodes over many epochs."""

from __future__ import annotations

import itertools
import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np

from hushmean.exact.checked import Checked
from hushmean.exact.checksum import CheckedTree
from hushmean.link import wire
from hushmean.link.identity import node_id
from hushmean.neighbours.peer import Peer
from hushmean.node import Node

from ..events.kinds import Event
from ..fleet.implied import NEWEST
from ..graph.network import Network
from ..messages.errors import Failure
from ..pages import plotting
from ..sim.world import SECOND, World
from .scoring import Score, by_majority, score
from .section import Claim, Effort, Section

_NAMES = ("root", "target", "honest", "trudy")
_OTHERS = _NAMES[1:]
_NETWORK = Network(dict.fromkeys(_NAMES, "0"), list(itertools.combinations(_NAMES, 2)))
_ADVERSARIES = {"the root": ("root",), "all but one neighbour": ("root", "trudy")}
_EVERYONE = ("root", "trudy", "honest")  # at the other ends of the target's edges
_EPOCHS = 26  # on one set of sessions
_FEWEST = 200  # trials, or the controls could not learn a rule from so many features
_BITS = 24  # of each number, that the estimator sees one by one


class _Listener(Node):
    """Follows the protocol, and keeps each epoch's first sweep from its children, unveiled."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.heard: dict[tuple[int, str], bytes] = {}
        self._veiled: dict[Peer, bytes] = {}

    @property
    def tree(self) -> CheckedTree | None:
        assert isinstance(self.method, Checked)
        return self.method.tree

    def _deliver(self, peer: Peer, message: bytes) -> None:
        if message[0] in (wire.UP, wire.SEED):
            reader = wire.Reader(message, 1)
            _, epoch, sweep, data = reader.stage(), reader.count(), reader.count(), reader.rest()
            if message[0] == wire.SEED:
                self.heard[epoch, peer.name] = self._lift(data, self._veiled.pop(peer))
            elif not sweep:
                self._veiled[peer] = data
        super()._deliver(peer, message)

    def _lift(self, seed: bytes, veiled: bytes) -> bytes:
        tree = self.tree
        assert tree
        bare = tree.code.add(tree.read(veiled), -tree.veil(seed).over(0, len(veiled)))
        return tree.write(b"", bare, 0)


@dataclass
class _Epoch:
    """One trial. The root is every other node's parent."""

    number: int
    votes: dict[str, int]
    result: Fraction
    heard: dict[str, bytes]  # by the root
    trees: dict[str, CheckedTree]

    def unmasked(self, senders: Iterable[str], group: Iterable[str]) -> int:
        """The total that these sent up, less each mask that they share with one of the group."""
        senders, size = set(senders), len(self.heard["target"])
        terms = [int.from_bytes(self.heard[name]) for name in senders]
        for tree in (self.trees[name] for name in group):
            for peer, masks in zip(tree.sessions, tree.masks, strict=True):
                if peer.name in senders:
                    mask = masks._mask(self.number, 0, 0, size)  # as it could have noted it
                    terms.append(mask if masks.adds else -mask)
        return self.add(*terms)

    def add(self, *terms: int) -> int:
        return reduce(self.trees["root"].code.add, terms, 0) % (1 << 8 * len(self.heard["target"]))


def _fleet(mode: str, seed: int, fixed: dict[str, int]) -> list[_Epoch]:
    """Its epochs in turn, or none if the roll call did not put every node under the root."""
    chance = random.Random(seed)
    chosen = {"method": "exact", "mode": mode, "range": ["0", "1"], "period": "1", **NEWEST}
    world = World(_NETWORK, _NETWORK.settings(**chosen), seed)
    first = min(_NAMES, key=lambda name: node_id(world.identities[name]))
    world.devices["root"], world.devices[first] = world.devices[first], world.devices["root"]
    own = world.identities
    own["root"], own[first] = own[first], own["root"]
    world.read = lambda name, epoch: str(fixed.get(name, chance.getrandbits(1)))
    world.make_node = _Listener
    votes: dict[tuple[int, str], int] = {}
    results: dict[int, Fraction] = {}

    def note(name: str, event: Event) -> None:
        if event["event"] == "attempt":
            votes[event["epoch"], name] = int(any(world.node(name).stages.in_use or ()))
        elif event["event"] == "result":
            results[event["epoch"]] = Fraction(str(event["result"]))

    world.listeners.append(note)
    world.boot_all()
    if not world.run(10 * _EPOCHS * SECOND, lambda: len(results) >= _EPOCHS):
        raise Failure("the exact method gave no results")
    nodes = {name: node for name in _NAMES if isinstance(node := world.node(name), _Listener)}
    trees = {name: node.tree for name, node in nodes.items() if node.tree}
    heard = nodes["root"].heard
    return [
        _Epoch(
            number,
            {name: votes[number, name] for name in _NAMES},
            result,
            {name: heard[number, name] for name in _OTHERS},
            trees,
        )
        for number, result in results.items()
        if all((number, name) in heard for name in _OTHERS)
    ]


def _trials(mode: str, effort: Effort, **fixed: int) -> list[tuple[_Epoch, _Epoch]]:
    """Each epoch, with the one before it."""

    def played() -> Iterator[tuple[_Epoch, _Epoch]]:
        for seed in itertools.count(effort.seed * 10**6):
            yield from itertools.pairwise(_fleet(mode, seed, fixed))

    return list(itertools.islice(played(), max(_FEWEST, effort.trials(3000))))


def _answer(mode: str, votes: Iterable[int]) -> int:
    return sum(votes) if mode == "sum" else max(votes)


def _features(number: int, size: int) -> list[int]:
    leading = number >> max(0, 8 * size - _BITS)
    return [number == 0, number.bit_count(), *(leading >> bit & 1 for bit in range(_BITS))]


def _play(
    mode: str, trials: list[tuple[_Epoch, _Epoch]], group: tuple[str, ...], masks: tuple[str, ...]
) -> Score:
    """The adversary is `group`, and knows the masks that those named in `masks` hold."""
    honest, rows = [name for name in _NAMES if name not in group], []
    for before, now in trials:
        size, seen = len(now.heard["target"]), now.unmasked(["target"], masks)
        total = now.unmasked(honest, group)
        change = now.add(seen, -before.unmasked(["target"], masks))  # shows a mask used twice
        told = [now.votes[name] for name in honest]
        row = [now.votes["target"], _answer(mode, told)]
        row += [(change == 0) == before.votes["target"], *_features(seen, size)]
        rows.append(row + _features(total, size) * (mode == "max"))
    table = np.array(rows, float)
    blind = by_majority(table[:, 1], len(honest)) if mode == "sum" else table[:, 1]
    return score(table[:, 0], table[:, 1:], blind)


def _runner_up(effort: Effort) -> Claim:
    epochs = _fleet("max", effort.seed, {"root": 1}) + _fleet("max", effort.seed + 1, {"root": 1})
    right = sum(
        bool(epoch.unmasked(_OTHERS, ["root"])) == any(epoch.votes[name] for name in _OTHERS)
        for epoch in epochs
    )
    what = "max, a root that holds the maximum: whether anyone else voted 1"
    return Claim(what, "", f"right in {right} of {len(epochs)}", 0 < right == len(epochs))


def guessing_exact(effort: Effort) -> Section:
    figure, panels = plotting.panels(2, height=3)
    claims, rows = [], []
    for axes, mode in zip(panels, ("sum", "max"), strict=True):
        trials = _trials(mode, effort, **({"root": 0, "trudy": 0} if mode == "max" else {}))
        right = sum(now.result == _answer(mode, now.votes.values()) for _, now in trials)
        claims.append(
            Claim(f"{mode}: result", "", f"right in {right} of {len(trials)}", right == len(trials))
        )
        for index, (who, group) in enumerate(_ADVERSARIES.items()):
            real, control = (_play(mode, trials, group, masks) for masks in (group, _EVERYONE))
            ours = f"{real}; given the hidden masks, {control.right:.0f}% right"
            claims.append(Claim(f"{mode}, {who}", "", ours, control.wins and not real.wins))
            for own, marker, label in ((real, "o", "as it is"), (control, "x", "control")):
                look: dict[str, Any] = {"color": plotting.BLUE if own is real else plotting.RED}
                shown = label if not index and mode == "sum" else None
                axes.errorbar(
                    index, own.lead, own.margin, fmt=marker, capsize=2, label=shown, **look
                )
                rows.append([mode, who, label, len(trials), *own])
        axes.axhline(0, color="black", lw=0.8, ls=":")
        axes.set(title=mode, xticks=[0, 1], xticklabels=list(_ADVERSARIES), xlim=(-0.6, 1.6))
        axes.set(ylabel="lead, points")
    figure.legend(loc="outside lower center", ncols=2)
    claims.append(_runner_up(effort))
    text = [
        "The same game against the exact method, which is not the paper's. Four nodes are all "
        "linked, and the target sends its masked vote straight to the root. The adversary is the "
        "root, or the root and a second neighbour, which leaves the target one honest neighbour. "
        "In max mode they vote 0, since a 1 of their own would settle the result.",
        "The estimator takes every mask that it knows off the messages that the root received, and "
        "learns a linear rule from the result and from the bits that remain. It is also told the "
        "target's previous vote, so that a mask used twice would show. In the control it is "
        "handed the other masks too, and must win. Intervals are 99%.",
        "The last row is a leak. A root that holds the maximum can leave its own part out, and so "
        "learns a bracket on the runner-up, though not whose it is.",
    ]
    columns = ("mode", "adversary", "case", "trials", "percent_right", "lead", "margin_99")
    return Section("exact", "Guessing a vote: exact", text, claims, figure, columns, rows)
