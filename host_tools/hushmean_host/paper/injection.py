"""Section V-B: adding to a ciphertext in flight."""

from __future__ import annotations

from hushmean.link import wire
from hushmean.paillier import PublicKey

from ..events.kinds import Event
from ..pages import plotting
from ..sim.lockstep import Lockstep
from ..sim.run import converge
from ..sim.world import LATENCY, World
from .ring import RING
from .section import Claim, Effort, Section
from .variants import as_plotted, course, paper_settings

_NOISE, _FROM_ROUND, _TO_ROUND = 20, 10, 13
_SIGNATURE_BYTES = 64
_FORGERIES = 10


def _inject(data: bytes, key: PublicKey, noise: int, trailer: int = 0) -> bytes:
    """E(m) to E(m + noise), for a ciphertext that ends `trailer` bytes before the data does."""
    end = len(data) - trailer
    start = end - key.ciphertext_bytes
    forged = int.from_bytes(data[start:end]) * (1 + noise * key.n) % key.n**2
    return data[:start] + forged.to_bytes(key.ciphertext_bytes) + data[end:]


def _is_targeted(message: bytes) -> bool:
    return message[0] == wire.QUERY and _FROM_ROUND <= message[1] < _TO_ROUND


def _unauthenticated(seed: int, noise: int) -> Lockstep:
    def tamper(sender: str, recipient: str, message: bytes) -> bytes:
        if (sender, recipient) == ("n1", "n2") and _is_targeted(message):
            return _inject(message, run.keys["n1"], noise * run.unit)
        return message

    run = Lockstep(RING, paper_settings(RING), seed, as_plotted, tamper)
    return run


def _signed(seed: int) -> tuple[list[str], set[str]]:
    """The attacker is let inside the link's seal, so that only the signature stands."""
    world, reasons = World(RING, paper_settings(RING, leave_timeout=5), seed), []

    def arm(name: str, event: Event) -> None:
        if event["event"] == "session-down" and name == "n2":
            reasons.append(event["reason"])
        if (name, event["event"], event.get("peer")) == ("n1", "session-up", "n2") and not reasons:
            key, session = world.node("n1").method.key, world.node("n1").peers[0].session
            assert key and session
            send = session.send
            session.send = lambda message, now: send(  # type: ignore[method-assign]
                _inject(message, key, 1 << 40, _SIGNATURE_BYTES)
                if _is_targeted(message)
                else message,
                now,
            )

    world.listeners.append(arm)
    return reasons, set(map(str, converge(world).results.values()))


def _sealed(seed: int) -> tuple[int, set[str]]:
    world, left = World(RING, RING.settings(key_bits=512), seed), _FORGERIES

    def carry(sender: str, recipient: str, data: bytes) -> list[tuple[str, bytes, int]]:
        nonlocal left
        key, is_sealed = world.node(sender).method.key, data[0] & 15 == wire.SEALED
        if left and key and is_sealed and len(data) > 150 and world.chance.random() < 0.2:
            data, left = _inject(data, key, 1 << 40, 16), left - 1
        return [(recipient, data, LATENCY)]

    world.medium = carry
    results = set(map(str, converge(world).results.values()))
    return sum(world.node(name).dropped.get("forged", 0) for name in RING.values), results


def injection(effort: Effort) -> Section:
    attacked = _unauthenticated(effort.seed, _NOISE)
    states = course(attacked, 45)
    moved, unmoved = attacked.finish(1000), _unauthenticated(effort.seed, 0).finish(1000)
    reasons, signed = _signed(effort.seed)
    dropped, sealed = _sealed(effort.seed)

    figure, (axes,) = plotting.panels()
    axes.plot(states, label=list(RING.values))
    axes.axhline(3.75, color="black", ls=":", lw=1, label="true average")
    axes.axvspan(_FROM_ROUND, _TO_ROUND, color=plotting.RED, alpha=0.12, lw=0, label="injection")
    axes.set(title="Without authentication", xlabel="round", ylabel="state")
    axes.legend(ncols=2)
    claims = [
        Claim(
            "unauthenticated",
            "moves the result",
            f"{moved}; control, injecting zero: {unmoved}",
            unmoved == "3.750" and moved not in (None, unmoved),
        ),
        Claim(
            "signed",
            "is detected",
            f"session ended ({', '.join(reasons[:1])}); the next attempt gave {', '.join(signed)}",
            reasons[:1] == ["bad-signature"] and signed == {"3.750"},
        ),
        Claim(
            "hardened, sealed links",
            "",
            f"{dropped} of {_FORGERIES} forgeries dropped; result {', '.join(sealed)}",
            dropped == _FORGERIES and sealed == {"3.750"},
        ),
    ]
    text = [
        f"An attacker multiplies n1's query to n2 by E({_NOISE}) in the shaded rounds. "
        "The unauthenticated run joins the core's rounds without its links; a node has no setting "
        "that does so."
    ]
    rows = [[number, *row] for number, row in enumerate(states)]
    columns = ("round", *RING.values)
    return Section("injection", "Homomorphic injection", text, claims, figure, columns, rows)
