from hushmean.crypto.drbg import Drbg

from .support import Ring

VALUES = ("1", "2", "4", "8")
WEIGHTS = ("0.1", "0.2", "0.3", "0.4")
ANSWERS = (("average", "3.750"), ("weighted", "4.900"), ("max", "8.000"), ("min", "1.000"))


def test_the_papers_ring():
    for mode, answer in ANSWERS:
        settings = {"mode": mode, "key_bits": 256, "range": ["0", "10"]}
        assert Ring(VALUES, settings, WEIGHTS).run() == [answer] * 4


def test_lost_datagrams_are_sent_again():
    ring, random = Ring(VALUES, {"key_bits": 256, "encrypt": "first-round"}), Drbg(b"loss")
    ring.on_datagram = lambda datagram: datagram if random(1)[0] > 80 else None
    assert ring.run() == ["3.750"] * 4
