"""Bytes that nodes of different releases must agree on in dialect 2 (docs/protocol.md)."""

from hashlib import sha256

from hushmean.exact.masks import Masks
from hushmean.link import wire
from hushmean.link.session import Session
from hushmean.settings.schema import read_settings
from hushmean_host.graph.network import ring
from support import started


def test_a_new_setting_enters_the_digest_only_where_it_is_present():
    old = "hushmean 1 fleet average True True 2048 -1000000000 1000000000 6 1000 "
    old += f"{8 * 10**23} {99 * 10**22} 0"
    assert read_settings({"id": "fleet"}).digest == sha256(old.encode()).digest()
    new = read_settings({"id": "fleet", "min_nodes": "all", "revise": False, "compute_timeout": 5})
    assert new.digest == sha256(f"{old} revise=False min_nodes=all".encode()).digest()
    assert (read_settings({}).dialect, new.dialect) == (1, 2)


def test_the_messages_of_an_exact_sum(monkeypatch):
    sent, send = set(), Session.send
    monkeypatch.setattr(Session, "send", lambda *a: sent.add(a[1]) or send(*a))
    monkeypatch.setattr(Masks, "draw", lambda *_: 0)
    settings = {"mode": "sum", "range": ["0", "10"], "tolerance": "1", "decimals": 2}
    world = started(ring((1, 2, 6)), method="exact", revise=False, **settings)
    assert set(world.settle(1).values()) == {"9"}

    root = min(peer.id for name in world.devices for peer in world.node(name).peers)
    stage, one, three = b"\x00\x01\x00", b"\x02\x01", b"\x02\x03"
    tally = b"\x06" + three + one + b"\x00"  # 2 * count, weight, divisor, no tags
    shares = {m[6:] for m in sent if m[0] == wire.UP}
    assert len(shares) == 3
    assert shares < {b"", *((100 * value).to_bytes(2) for value in (1, 2, 6))}
    assert {message for message in sent if message[0] != wire.UP} == {
        b"\x02" + stage + b"\x02" + one + b"\x00\x01",
        b"\x09" + root,
        b"\x0a" + root + b"\x02" + one + one + b"\x00",
        b"\x0b" + root + tally,
        b"\x0d" + stage + b"\x00\x00",
        b"\x07" + stage + b"\x01\x08\x00" + tally + (900).to_bytes(2),
    }
