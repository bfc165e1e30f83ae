"""What a user should know before trusting a fleet with real data."""

from __future__ import annotations

from hushmean.paillier import SECURE_BITS
from hushmean.settings import Settings

from ..terminal.display import listed, warn


def cautions(settings: Settings, exposed: list[str]) -> list[str]:
    found = []
    if 0 < settings.key_bits < SECURE_BITS:
        found.append(f"{settings.key_bits}-bit keys are insecure; use {SECURE_BITS} for real data")
    if not settings.hardened:
        found.append("the paper profile leaks values to neighbours; it is for comparison only")
    if not settings.averaging and not settings.exact:
        found.append(
            "max and min are not masked: neighbours learn whose value is higher and a range for it"
            + ("" if settings.every_round else ", and with first-round often the exact value")
            + (", which narrows with every epoch" if settings.period else "")
            + "; the exact method hides both"
        )
    if exposed:
        found.append(
            f"exposed, because a node's only neighbour learns its value: {listed(exposed)}; "
            "--mend adds relayed edges that hide it"
        )
    if settings.trace:
        found.append("tracing is on, so the logs hold the nodes' states")
    return found


def caution(settings: Settings, exposed: list[str]) -> None:
    for message in cautions(settings, exposed):
        warn(message)
