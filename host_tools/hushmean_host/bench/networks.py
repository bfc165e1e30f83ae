"""Whole runs: time to a result, and bytes on the wire."""

from __future__ import annotations

import time
from typing import Any

from ..errors import Failure
from ..exposure import exposed_nodes
from ..network import Network, ring
from ..sim.lockstep import Lockstep
from ..sim.run import TABLE_BYTES, converge
from ..sim.world import Event, World

SIX = ring((777, 168, 788, 242, 610, 899))


def time_to_result(network: Network, bits: int) -> dict[str, Any]:
    """Every node's work on one core: keys, tables, handshakes and every-round Paillier."""
    exposed = bool(exposed_nodes(network.graph()))
    world = World(
        network, network.settings(key_bits=bits, allow_exposed=exposed), 1, 0, TABLE_BYTES
    )
    sizes = []

    def note(name: str, event: Event) -> None:
        if event["event"] == "interaction" and event["lead"] and event["round"]:
            sizes.append(event["sent"] + event["received"])

    world.listeners.append(note)
    started = time.perf_counter()
    outcome = converge(world)
    if not outcome.converged:
        raise Failure("the network did not converge")
    return {
        "result_seconds": time.perf_counter() - started,
        "rounds": outcome.rounds,
        "exchange_bytes": max(sizes),
    }


def printed_rounds(network: Network) -> int:
    """Until every state of the paper profile is within the tolerance.

    An oracle stops it, which favours it: our own count includes deciding to stop. The count
    does not depend on the keys, so they are small and used once.
    """
    settings = network.settings(profile="paper", encrypt="first-round", key_bits=512)
    run = Lockstep(network, settings, 1)
    target, tolerance = network.answer("average") * run.unit, run.unit // 1000
    while any(abs(a.round.state - target) > tolerance for a in run.attempts.values()):
        run.step()
    return run.rounds
