"""Which parts of the program a node leaves out. On a board, the smallest file takes 4 kB."""

from __future__ import annotations

from hushmean_node.transports.wiring import is_name

from ..fleet.model import Fleet, Member
from ..fleet.mqtt_files import mqtt_config
from ..fleet.timetable import timetable_of

_TRANSPORTS = "hushmean_node/transports/"


def without_unused(program: dict[str, str], fleet: Fleet, member: Member) -> dict[str, str]:
    unused = [_unused(term, term.members[member.name]) for term in fleet.terms_of(member.name)]
    return {name: code for name, code in program.items() if not all(map(name.startswith, unused))}


def _unused(fleet: Fleet, member: Member) -> tuple[str, ...]:
    on_own_network = member.link in ("udp", "wifi")
    brokers = mqtt_config(fleet, member).values() if on_own_network else ()
    has_tls, looks_up = (any(b.get(key) for b in brokers) for key in ("tls", "look_up"))
    timetable, mode = timetable_of(fleet, member), fleet.settings.mode
    used = {
        ("hushmean/exact/",): fleet.settings.exact,
        ("hushmean/stages/", "hushmean/exact/unchecked"): fleet.settings.dialect < 3,
        (
            "hushmean/epochs/",
            "hushmean/exact/checked.",
            "hushmean/exact/checksum.",
            "hushmean/exact/cuts.",
        ): fleet.settings.dialect == 3,
        ("hushmean/epochs/punctual.", "hushmean/epochs/quiet_link."): fleet.settings.deadline,
        ("hushmean/epochs/patient.", "hushmean/neighbours/lag."): not fleet.settings.deadline,
        ("hushmean/exact/weighted.",): fleet.settings.max_weight,
        ("hushmean/exact/extremes.",): mode in ("max", "min"),
        ("hushmean/exact/quantiles.",): mode in ("median", "quantile"),
        ("hushmean/exact/statistics.",): mode in ("variance", "histogram"),
        ("hushmean/settings/privacy.",): fleet.settings.groups or fleet.settings.epsilon,
        ("hushmean/epochs/group.",): fleet.settings.groups,
        ("hushmean/exact/noisy", "hushmean/exact/laplace.", "hushmean/exact/charged."): (
            fleet.settings.epsilon
        ),
        (
            "hushmean/question/budget.",
            "hushmean_node/device/budget_file.",
        ): fleet.settings.allowance,
        ("hushmean/epochs/calling.", "hushmean/epochs/aligned_calling."): member.app,
        ("hushmean/epochs/aligned", "hushmean/epochs/clocks.", "hushmean/epochs/timekeeper."): (
            fleet.settings.aligned
        ),
        ("hushmean/consensus/", "hushmean/arith/", "hushmean/paillier/"): (
            not fleet.settings.exact
        ),
        ("hushmean/question/calls.", "hushmean/stages/steps.", "hushmean_node/calls/"): member.app,
        ("hushmean_node/program/sensor.",): member.sensor,
        ("hushmean_node/station/timetable.",): timetable,
        ("hushmean_node/station/steward.",): any(fleet.term),
        ("hushmean_node/station/sleep.",): member.sleep,
        (_TRANSPORTS + "ntp",): "source" in timetable,
        (_TRANSPORTS + "wifi_resting.",): member.sleep and member.link == "wifi",
        (_TRANSPORTS + "radio",): member.app or member.link == "radio",
        (_TRANSPORTS + "names.",): any(map(is_name, fleet.hosts_used_by(member))),
        (_TRANSPORTS + "udp.", _TRANSPORTS + "listening."): not fleet.broker or member.ntp,
        (_TRANSPORTS + "wifi.",): member.link == "wifi",
        (_TRANSPORTS + "publisher.",): member.publish,
        (_TRANSPORTS + "meter.",): member.meter,
        (_TRANSPORTS + "mqtt.", _TRANSPORTS + "board_client."): brokers,
        (_TRANSPORTS + "board_tls.",): has_tls,
        (_TRANSPORTS + "lookup.",): looks_up,
        (_TRANSPORTS + "enquiry.",): has_tls or looks_up,
    }
    return tuple(prefix for prefixes, needed in used.items() if not needed for prefix in prefixes)
