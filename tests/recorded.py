"""Log records and runs, made up for the tests of what reads them."""

import csv
import itertools
import json


def interaction(round_, **fields):
    return {
        "event": "interaction", "epoch": 0, "attempt": [0, 0], "round": round_, "peer": "b",
        "lead": True, "compute_us": 1000, "rtt_us": 1000 * round_, "sent": 600, "received": 500,
        "largest": 540, "retries": 0, "heap": None, **fields,
    }  # fmt: skip


def write_run(directory, records, **settings):
    names = list(records)
    description = {
        "format": 1, "started": "", "settings": settings, "edges": list(itertools.pairwise(names)),
        "nodes": {name: {"board": "local", "platform": "native"} for name in names},
    }  # fmt: skip
    (directory / "run.json").write_text(json.dumps(description))
    rows = [{"time": 0.5, **r, "node": name} for name, own in records.items() for r in own]
    rows.sort(key=lambda row: row["time"])
    (directory / "records.jsonl").write_text("".join(json.dumps(row) + "\n" for row in rows))
    return directory


def sheet(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def began(epoch, time):
    return {"event": "attempt", "epoch": epoch, "attempt": [0, 0], "time": time}


def held(epoch, time, result, **fields):
    return {**began(epoch, time), "event": "result", "result": result, "partial": False, **fields}
