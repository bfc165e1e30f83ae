"""What a fleet asks of its broker, on good links. The constants are fitted to the simulator."""

from __future__ import annotations

import math

from hushmean.settings import Settings

from ..fleet.model import Fleet
from ..messages.numbers import figure
from .outlook import Outlook, usual_code

_MONTH = 30 * 86400  # seconds
_HEARTBEATS = 64  # each way, in a leave timeout
_PROBE_EVERY = 600  # seconds
_HANDSHAKE = 6  # messages from one end
# Bytes.
_HEARTBEAT, _MESSAGE, _ROUND_MESSAGE = 26, 36, 54
_FRAMING = 4 + len("/00000000/00000000")  # MQTT's, beside the fleet's topic


def with_traffic(fleet: Fleet, outlook: Outlook) -> Outlook:
    if not fleet.broker:
        return outlook
    settings, nodes = fleet.settings, len(fleet.members)
    wired = sum(len(member.uarts) for member in fleet.members.values()) // 2
    hops = len(fleet.edges) + len(fleet.forwarders) - wired
    messages, size = per_result(settings, nodes, hops, outlook.fields["expected_rounds"])
    results = _MONTH * 1e6 / settings.period if settings.period else 0
    beats = (
        0 if settings.deadline else 2 * hops * _HEARTBEATS * _MONTH * 1e6 / settings.leave_timeout
    )
    probes = nodes * min(beats + results, _MONTH / _PROBE_EVERY)
    in_all = results * messages + beats + probes
    framing = _FRAMING + len(fleet.topic.encode())
    month = {
        "messages": round(in_all),
        "bytes": round(2 * (results * size + beats * _HEARTBEAT + in_all * framing)),
        "result_messages": round(messages),
    }
    line = (
        f"in a month the broker takes about {_rounded(in_all):,} messages, and "
        f"{figure(month['bytes'] / 1e6)} MB in and out"
    )
    line += f", beside {_rounded(messages):,} for each result" * (not settings.period)
    line += "; a deadline would end the heartbeats among them" * (beats > in_all / 2)
    warnings = _beyond_rate(fleet, float(fleet.broker.rate or math.inf), messages / (2 * hops or 1))
    return Outlook(
        [*outlook.lines, line], outlook.warnings + warnings, {**outlook.fields, "month": month}
    )


def per_result(settings: Settings, nodes: int, edges: int, rounds: int) -> tuple[float, float]:
    """Datagrams and their bytes, beyond the heartbeats."""
    per_edge = 6 if settings.exact else 8
    presence: float = (per_edge * edges + 2 * (nodes - 1)) * bool(settings.deadline)
    if not settings.exact:
        ciphertexts = 2 * edges * (rounds if settings.every_round else 1)
        messages = presence + 3 * edges * rounds
        return messages, messages * _ROUND_MESSAGE + ciphertexts * settings.key_bits / 4
    code = usual_code(settings, nodes)
    up, down = code.elements * code.width, code.elements * code.answer_width
    pieces = math.ceil(up / settings.piece_bytes)
    messages = presence + (nodes - 1) * rounds * (4 * pieces - 1.8)
    return messages, messages * _MESSAGE + (nodes - 1) * rounds * (up + down)


def _beyond_rate(fleet: Fleet, rate: float, per_link: float) -> list[str]:
    """For the node with the most neighbours."""
    settings, degree = fleet.settings, max(degree for _, degree in fleet.graph.degree)
    limits = {
        "period": (settings.period, "a result", per_link),
        "deadline": (settings.deadline, "its handshakes", _HANDSHAKE),
    }
    return [
        f"at the broker's rate a node needs about {figure(seconds)} s for {what}, which is longer "
        f"than the {name}"
        for name, (limit, what, messages) in limits.items()
        if 0 < limit < (seconds := degree * messages / rate) * 1e6
    ]


def _rounded(count: float) -> int:
    return round(float(f"{count:.2g}"))
