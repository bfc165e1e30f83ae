"""Bytes that nodes of different releases must agree on. A change here needs a new version."""

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.ciphers.aead import AESCCM
from cryptography.hazmat.primitives.kdf.hkdf import HKDFExpand

from hushmean.consensus.edge import Edge
from hushmean.consensus.rules import HardenedMean
from hushmean.link import wire
from hushmean.link.session import Session
from hushmean.link.timing import Backoff
from hushmean.settings.schema import read_settings
from hushmean_host.graph.network import leads, ring
from support import Watched


def test_the_settings_digest():
    assert (
        read_settings({"id": "fleet"}).digest.hex()
        == "331143f96c16f2d2083833abacbf1b84b8a01dd66292e5a2a8770bb0ac0013be"
    )


def test_who_leads():
    assert [leads("n1", f"n{number}") for number in range(2, 10)] == [
        False,
        False,
        True,
        True,
        True,
        True,
        True,
        True,
    ]


def test_a_sealed_datagram():
    sent, material = [], bytes(range(80))
    header = wire.header(wire.SEALED, b"FT", b"node")
    Session(material, True, header, sent.append, Backoff(1, 64)).send(b"message", 0)
    assert sent[0][:8] == b"\x10FTnode\x00"
    assert AESCCM(material[:16]).decrypt(bytes(13), sent[0][8:], sent[0][:8]) == b"\x00\x00message"


def test_a_mask():
    edge = Edge(True, bytes(32), print)
    edge.weight, limit = 1, 2000 * 10**6 << 40
    drawn = HKDFExpand(hashes.SHA256(), 26, b"mask\x01\x02\x03").derive(bytes(32))
    expected = int.from_bytes(drawn) % (2 * limit + 1) - limit
    assert HardenedMean(read_settings({})).mask(edge, 1, b"\x01\x02\x03") == expected


def test_the_sizes_of_the_handshake():
    world = Watched(ring((1, 2, 6)))
    world.boot_all()
    world.run_to_round(0)
    sizes = {(datagram[0], len(datagram)) for *_, datagram in world.sent if datagram[0] != 0x10}
    assert sizes == {(0x11, 39), (0x12, 39), (0x13, 76), (0x14, 145), (0x15, 120)}
