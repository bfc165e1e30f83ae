"""About how many rounds a method will need on a graph, and how long they will take."""

from __future__ import annotations

import cmath
import math
from collections.abc import Mapping

import networkx as nx

from hushmean.consensus.rules import OPENING_COUPLING
from hushmean.settings import MASK_BITS, ONE, Settings

from .momentum import spectrum

# Seconds of an emulated Pico for its end of one edge; a profile's `speed` divides them.
_HANDSHAKE = 1.5
_PAILLIER_ROUND = 1.2  # at 2048 bits
_PLAIN_ROUND = 0.035
_HOP = 0.002  # seconds on the network

ON_TIME = 0.95  # of results
_VERDICT_RETRIES = 9  # of silence and of tries, after which a quick partner is given up


def consensus_rounds(
    graph: nx.Graph, weights: Mapping[str, float], settings: Settings, reach: int
) -> int:
    """`reach` is the anchor's distance from the farthest node."""
    width, coupling = settings.high - settings.low, sum(settings.coupling) / 2 / ONE
    if not settings.averaging:
        closed = coupling ** (1 + settings.hardened)  # of a difference, in one round
        return round(math.log(width) / -math.log(1 - closed) + reach * (1 + 2 / closed))
    hidden = 2**MASK_BITS if settings.hardened else OPENING_COUPLING**2
    e_folds = math.log(width * hidden * 8 * (2 * reach + 1) / settings.tolerance)
    modes = [coupling**2 * mode for mode in spectrum(graph, weights, settings.step / ONE)]
    budget = settings.momentum_rounds * settings.hardened
    quick = _decay(modes, settings.gain / ONE, settings.momentum / ONE)
    if budget * quick >= e_folds:
        return round(e_folds / quick) + 2 * reach
    return round(budget + (e_folds - budget * quick) / _decay(modes, 1, 0)) + 2 * reach


def consensus_seconds(
    graph: nx.Graph, speeds: Mapping[str, int], settings: Settings, rounds: int
) -> float:
    """The fleet moves at the pace of its busiest node."""
    encrypted = rounds if settings.every_round else 1
    work = _PLAIN_ROUND * rounds + _PAILLIER_ROUND * (settings.key_bits / 2048) ** 2 * encrypted
    return _load(graph, speeds) * (_HANDSHAKE + work * (2 - settings.hardened)) + 3 * _HOP * rounds


def exact_seconds(graph: nx.Graph, speeds: Mapping[str, int], sweeps: int, reach: int) -> float:
    """For one number: the roll call crosses the graph three times, and each sweep twice."""
    hop = _HOP + _PLAIN_ROUND / min(speeds.values())
    return handshake_seconds(graph, speeds) + hop * reach * (3 + 2 * sweeps)


def failures_borne(settings: Settings, attempt: float) -> float:
    """In the whole fleet and each second, while ON_TIME of results come in time.

    Without a deadline, a result is late if a node has failed within the last `leave_timeout`.
    With one, it needs a lull that is long enough to give up the last casualty and run an
    `attempt`, before the period ends; or without a period, within twice the deadline.
    """
    if not settings.deadline:
        return -math.log(ON_TIME) / (settings.leave_timeout / 1e6 + attempt)
    verdict = min(_VERDICT_RETRIES * settings.retry, settings.deadline)
    lull = (verdict if settings.exact else settings.deadline) / 1e6 + attempt
    room = ((settings.period or 2 * settings.deadline) - settings.deadline) / 1e6
    chances = max(1, room / lull)
    return -math.log(1 - (1 - ON_TIME) ** (1 / chances)) / lull


def handshake_seconds(graph: nx.Graph, speeds: Mapping[str, int]) -> float:
    return _load(graph, speeds) * _HANDSHAKE


def _decay(modes: list[float], gain: float, momentum: float) -> float:
    """E-folds per round of the heavy ball, in its worst mode."""
    halves = [(1 + momentum - gain * mode) / 2 for mode in modes]
    radius = max(abs(h + sign * cmath.sqrt(h * h - momentum)) for h in halves for sign in (1, -1))
    return max(-math.log(max(radius, 0.2)), 1e-12)  # random couplings allow no better than 0.2


def _load(graph: nx.Graph, speeds: Mapping[str, int]) -> float:
    return float(max(degree / speeds[name] for name, degree in graph.degree))
