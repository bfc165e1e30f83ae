"""A node's output, through noise, resets and pulled cables."""

import json
import os
import random
import tty
from types import SimpleNamespace

import pytest

from hushmean_host.deploy import ports
from hushmean_host.events.outcome import Outcome
from hushmean_host.lab.collector import Collector
from hushmean_host.lab.run_files import read_run
from hushmean_host.lab.stream import NodeStream
from hushmean_host.lab.workbench import Workbench
from hushmean_host.report.summary import summarise
from hushmean_node.log import lines
from recorded import interaction, write_run
from support import ring_fleet


def line(seq, boot="a", **fields):
    record = {**interaction(seq), "boot": boot, "seq": seq, "uptime_ms": 1, **fields}
    return lines.encode(lines.RECORD, json.dumps(record).encode())


def heard(*chunks):
    records, frames, texts = [], [], []
    stream = NodeStream(records.append, lambda *frame: frames.append(frame), texts.append)
    for chunk in chunks:
        stream.heard(chunk)
    return records, frames, texts


def test_noise_cut_lines_and_resets_are_survived_and_counted():
    data = b"".join([
        b"\xff\xfeets Jul 29 2019\x1b[0m\r\n", line(0), line(1)[:30],
        line(2).replace(b"\n", b"\r\n"),
        line(3).replace(b"540", b"541"), line(4), line(4), b"\x00" * 50_000, line(2, "b"),
    ])  # fmt: skip
    for chunks in ([data], [data[at : at + 7] for at in range(0, len(data), 7)]):
        records, _, texts = heard(*chunks)
        assert [(r["event"], r.get("seq", r.get("count"))) for r in records] == [
            ("interaction", 0), ("missed", 1), ("interaction", 2), ("damaged-line", None),
            ("missed", 1), ("interaction", 4), ("reset", None), ("missed", 2), ("interaction", 2),
        ]  # fmt: skip
        assert texts == ["\\xff\\xfeets Jul 29 2019\ufffd[0m"]


@pytest.mark.parametrize("event", ["result", "status"])
def test_a_result_is_text_or_a_list_of_text_and_may_have_a_count(event):
    def kept(**fields):
        return heard(line(0, event=event, partial=False, dropped={}, **fields))[0][0]["event"]

    assert kept(result="1") == kept(result="1", count=None) == event
    assert kept(result=["1", "2.5"], count=3) == event
    assert kept(result=["1", 2]) == kept(result="1", count="3") == "damaged-line"


def test_a_frame_holds_any_bytes_and_no_control_character():
    frame = lines.encode_frame(b"node", bytes(range(256)))
    assert frame[:-1].decode("ascii").isprintable()
    assert heard(frame)[1] == [(b"node", bytes(range(256)))]


def test_fuzzed_streams_yield_only_what_was_sent():
    chance = random.Random(1)
    frame = (b"node", chance.randbytes(90))
    survivors = 0
    for _ in range(3000):
        data = bytearray(line(0) + lines.encode_frame(*frame) + line(1))
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(data))
            data[at : at + chance.randint(0, 9)] = chance.choice(
                (b"\n", lines.FRAME, chance.randbytes(2))
            )
        records, frames, _ = heard(bytes(data))
        assert frames in ([], [frame])
        for record in (r for r in records if "seq" in r):
            assert interaction(record["seq"]).items() <= record.items()
            survivors += 1
    assert 1000 < survivors < 6000


def test_fuzzed_payloads_with_good_checksums_break_nothing(tmp_path):
    chance, oddities = random.Random(2), [None, "x", -1, 1.5, [], [[]], {}, {"a": []}, True]
    events = [
        "interaction",
        "result",
        "status",
        "state",
        "attempt",
        "paused",
        "boot",
        "missed",
        "new",
    ]
    usual = {
        "result": "1",
        "partial": False,
        "dropped": {},
        "state": "1",
        "reason": "r",
        "count": 1,
    }
    kept = []
    for seq in range(4000):
        fields = {**usual, "event": chance.choice(events)}
        fields[chance.choice([*interaction(0), *usual])] = chance.choice(oddities)
        kept += heard(line(seq, **fields), lines.encode(lines.FRAME, chance.randbytes(9)))[0]
    kept += heard(lines.encode(lines.RECORD, b"[" * 5000), lines.encode(lines.RECORD, b"\xff"))[0]
    outcome = Outcome(["a"])
    for record in kept:
        outcome.note("a", record)
    assert (
        summarise(read_run(write_run(tmp_path, {"a": kept})))["interactions"]
        == outcome.exchanges
        > 0
    )


def test_an_unplugged_board_is_found_again_under_another_name(tmp_path, monkeypatch):
    plugged = []
    monkeypatch.setattr(ports, "comports", lambda: plugged)

    def plug_in():
        master, slave = os.openpty()
        tty.setraw(slave)
        plugged[:] = [SimpleNamespace(serial_number="E66038", device=os.ttyname(slave))]
        return master, slave

    fleet = ring_fleet(tmp_path / "f", devices={"n1": {"board": "pico", "port": "id:e66038"}})
    first, records = plug_in(), []
    with Workbench(fleet, [fleet.members["n1"]]) as bench, Collector(bench, tmp_path) as collector:
        collector.listeners.append(records.append)
        collector.attach()
        os.write(first[0], line(0))
        assert collector.wait(lambda: len(records) == 1, 60)
        second = plug_in()
        for descriptor in first:
            os.close(descriptor)
        assert collector.wait(lambda: len(records) == 3, 60)
        os.write(second[0], line(4))
        assert collector.wait(lambda: len(records) == 5, 60)
    assert [r["event"] for r in records[1:]] == ["port-lost", "port-found", "missed", "interaction"]
    assert collector.missed == {"n1": 3}
