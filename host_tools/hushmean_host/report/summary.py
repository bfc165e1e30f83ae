"""The figures of a run: what `report --json` prints (docs/formats.md)."""

from __future__ import annotations

from typing import Any

from ..events.health import Health
from ..events.kinds import Tree
from ..lab.run_files import Run
from .digest import Digest, stage_of
from .interactions import Figures

Summary = dict[str, Any]


def summarise(run: Run) -> Summary:
    with Digest(run) as digest:
        return summary_of(digest)


def summary_of(digest: Digest) -> Summary:
    run, outcome, latest = digest.run, digest.outcome, digest.latest
    total, by_node, by_link = digest.interactions.figures()
    nodes = {
        name: _node(run.description["nodes"][name], by_node[name], health)
        for name, health in digest.health.items()
    }
    answer = latest and latest.answer
    return {
        **total,
        "converged": bool(nodes) and outcome.converged,
        "partial": outcome.partial,
        "rounds": outcome.rounds,
        "results": outcome.results,
        "count": answer and answer.readings,
        "length": answer and answer.length,
        "epochs": digest.answered,
        "epoch_time": latest and latest.start,
        "missing": dict(digest.absences.most_common()),
        "platforms": sorted({node["platform"] for node in nodes.values()}),
        "missed_records": sum(node["missed_records"] for node in nodes.values()) + run.unreadable,
        "missing_interactions": digest.missing_interactions,
        "tree": _parents(digest.trees),
        "nodes": nodes,
        "links": [
            {"lead": a, "peer": b, "via": run.relays.get(frozenset((a, b))), **by_link[a, b]}
            for a, b in sorted(by_link)
        ],
    }


def _parents(trees: dict[str, Tree]) -> dict[str, str | None]:
    """Without the nodes that a later roll call has passed over."""

    def is_stale(own: Tree) -> bool:
        near = (trees[name] for name in (own["parent"], *own["children"]) if name in trees)
        return any(stage_of(tree) != stage_of(own) and tree["time"] > own["time"] for tree in near)

    return {name: own["parent"] for name, own in trees.items() if not is_stale(own)}


def _node(description: dict[str, str], figures: Figures, health: Health) -> Summary:
    return {
        **description,
        "arith": health.arith,
        **figures,
        "free_heap": health.free_heap,
        "resets": health.seen["reset"],
        "missed_records": health.missed,
        "damaged_lines": health.seen["damaged-line"],
        "dropped": health.dropped,
    }


def _spread(figures: Summary) -> list[object]:
    latency = [figures["latency_ms"][rank] for rank in ("p50", "p95", "p99")]
    sizes = [figures["exchange_bytes"]["p50"], figures["packet_bytes"]["max"]]
    return [
        figures["interactions"],
        *latency,
        figures["compute_ms"]["p50"],
        *sizes,
        figures["retries"],
    ]


_SPREAD = ("count", "p50 ms", "p95 ms", "p99 ms", "work ms", "bytes", "max packet", "retries")


def tables(summary: Summary) -> list[tuple[str, tuple[str, ...], list[list[object]], int]]:
    """Title, header, rows and the number of text columns, for the terminal, CSV and page."""
    nodes = [
        [name, node["platform"], *_spread(node), node["free_heap"], node["missed_records"]]
        for name, node in summary["nodes"].items()
    ]
    via = ("via",) * any(link["via"] for link in summary["links"])
    links = [
        [link["lead"], link["peer"], *_spread(link), *(link[name] for name in via)]
        for link in summary["links"]
    ]
    absences = [[name, count] for name, count in summary["missing"].items()]
    return [
        *[("Missing", ("node", "results without it"), absences, 1)] * bool(absences),
        ("Nodes", ("node", "platform", *_SPREAD, "free heap", "missed"), nodes, 2),
        ("Links", ("lead", "peer", *_SPREAD, *via), links, 2),
    ]


def warnings_of(summary: Summary) -> list[str]:
    found = []
    if not summary["converged"]:
        everyone = summary["results"] and len(summary["results"]) == len(summary["nodes"])
        found.append(
            "the logs end with the nodes at different epochs"
            if everyone
            else "not every node reached a result"
        )
    if summary["partial"]:
        found.append("the result is partial: it may lack some node's value")
    if summary["missed_records"] or summary["missing_interactions"]:
        found.append(
            f"the logs lack {summary['missed_records']} records, and "
            f"{summary['missing_interactions']} interactions are unaccounted for"
        )
    return found
