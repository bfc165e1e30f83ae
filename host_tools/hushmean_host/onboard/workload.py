"""What `bench` times. The same source runs on CPython, MicroPython and boards."""

import gc
import json
import os

from hushmean import arith, paillier, runtime
from hushmean.arith import builtin
from hushmean.consensus.attempt import Attempt
from hushmean.consensus.edge import Edge
from hushmean.consensus.rules import rule_for
from hushmean.crypto import SigningKey
from hushmean.crypto.drbg import Drbg
from hushmean.link import wire
from hushmean.link.edhoc import Edhoc, Party
from hushmean.link.session import KEY_MATERIAL_BYTES, Session
from hushmean.link.timing import Backoff
from hushmean.numbers.integers import random_bits
from hushmean.paillier import PrivateKey, PublicKey
from hushmean.runtime import MICROPYTHON
from hushmean.settings.schema import read_settings
from hushmean_node.device import system_clock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

clock = system_clock()
random = Drbg(os.urandom(32)) if MICROPYTHON else os.urandom  # what a node there would use

_TABLE_USES = 1000
_SHORT_EXPONENT = 48
_SETUP_SLICES = 8  # an exponentiation's table, and its first window


def timed(action: "Callable[[], object]") -> int:
    started = clock()
    action()
    elapsed = clock() - started
    if MICROPYTHON:
        print("working")  # so the host can tell a slow board from a dead one
    return elapsed


def median(samples: "list[int]") -> int:
    return sorted(samples)[len(samples) // 2]


class _End:
    def __init__(self, lead: bool, key: PrivateKey, public: PublicKey, material: bytes) -> None:
        self.outbox: list[bytes] = []
        header = wire.header(wire.SEALED, b"hm", b"node")
        self.session = Session(material, lead, header, self.outbox.append, Backoff(1, 1 << 20))
        self.edge = Edge(lead, self.session.secret, lambda message: self.session.send(message, 0))
        self.edge.meet(public, 2, 1)
        rule, value = rule_for(read_settings({"key_bits": key.bits})), 777_000_000 if lead else 0
        self.attempt = Attempt(
            rule, b"", bytes([lead] * 4), value, 1, [self.edge], False, key, random
        )


class OneEdge:
    """Both ends of a hardened edge, joined in memory. A round includes sealing and opening."""

    def __init__(self, key: PrivateKey) -> None:
        self.key = key
        self.public = PublicKey(key.n, key.base)
        self._ends: list[_End] = []

    def build_tables(self, memory: int) -> int:
        return sum(key.build_tables(memory, _TABLE_USES) for key in (self.key, self.public))

    def prepare(self) -> None:
        self.key.prepare(random)
        self.public.prepare(random)

    def time_round(self) -> int:
        material = random(KEY_MATERIAL_BYTES)
        self._ends = [_End(lead, self.key, self.public, material) for lead in (True, False)]
        lead, follower = self._ends
        elapsed = timed(self._round)
        if not lead.edge.flow or lead.edge.ledger != -follower.edge.ledger:
            raise RuntimeError("the exchange went wrong")
        return elapsed

    def _round(self) -> None:
        end, other = self._ends
        while not (end.edge.finished and other.edge.finished):
            while other.outbox:
                for message in end.session.deliver(end.session.open(other.outbox.pop(0)), 0):
                    end.edge.deliver(message)
            while end.attempt.next_edge():
                end.edge.advance(end.attempt.round.exchange, clock)
            end, other = other, end
        end.attempt.finish_round()
        other.attempt.finish_round()


def time_printed_exchange(key: PrivateKey, scaled: bool) -> int:
    """Figure 1 in both directions with built-in `pow`, granted the 1 + m n shortcut.

    Its time is all in four exponentiations by n and two by lambda. If `scaled`, one with a
    short exponent stands for them.
    """
    n, square = key.n, key.n * key.n
    if scaled:
        return time_builtin_pow(square, _SHORT_EXPONENT) * 6 * key.bits // _SHORT_EXPONENT
    p, q = key.numbers()[:2]
    phi = (p - 1) * (q - 1)
    mu = pow(phi, phi - 1, n)

    def encrypt(plaintext: int) -> int:
        return (1 + plaintext % n * n) * pow(random_bits(random, key.bits - 1), n, square) % square

    def one_way() -> None:
        reply = pow(encrypt(-16_800_000) * encrypt(77_700_000) % square, 54_321, square)
        if (pow(reply, phi, square) - 1) // n * mu % n != 54_321 * 60_900_000:
            raise RuntimeError("the exchange went wrong")

    return timed(one_way) + timed(one_way)


def time_builtin_pow(modulus: int, bits: int) -> int:
    """With half the exponent's bits set, as in a typical one."""
    base, exponent = modulus // 3, int("a" * (bits // 4), 16)
    return timed(lambda: pow(base, exponent, modulus))


def time_handshake() -> int:
    """Both ends of EDHOC."""
    keys = [SigningKey(random(32)) for _ in range(2)]
    first, second = [Party.pinned(key.public, b"node", key is keys[0]) for key in keys]

    def handshake() -> None:
        initiator = Edhoc(keys[0], first, second, random(32))
        responder = Edhoc(keys[1], second, first, random(32))
        responder.accept(initiator.finish(responder.respond(initiator.start())))

    return timed(handshake)


def time_primitives(edge: OneEdge, repeat: int) -> "dict[str, int]":
    key, public = edge.key, edge.public
    ciphertext, coupling = key.encrypt(-1, random), random_bits(random, 127) | 1 << 127
    actions = {
        "encrypt_own": lambda: key.encrypt(1, random),
        "encrypt_peer": lambda: public.encrypt(1, random),
        "add": lambda: public.add(ciphertext, ciphertext),
        "scale": lambda: public.scale(ciphertext, coupling),
        "decrypt": lambda: key.decrypt_small(ciphertext, 1 << 230),
    }
    return {name: median([timed(act) for _ in range(repeat)]) for name, act in actions.items()}


def measure(
    key: PrivateKey,
    table_bytes: int,
    repeat: int,
    rivals: "dict[str, Callable[[], int]]",
    scaled: bool = False,
) -> "dict[str, int]":
    """Median microseconds, and bytes. Rivals take turns with our own exchange."""
    edge = OneEdge(key)
    figures = {"exchange_no_tables": median([edge.time_round() for _ in range(repeat)])}
    started = clock()
    figures["table_bytes"] = edge.build_tables(table_bytes)
    figures["tables"] = clock() - started

    def time_ready() -> int:
        edge.prepare()
        return edge.time_round()

    contest = {"exchange": edge.time_round, "exchange_ready": time_ready}
    contest.update(rivals)
    samples: dict[str, list[int]] = {name: [] for name in contest}
    for _ in range(repeat):
        for name, contender in contest.items():
            samples[name].append(contender())
    figures.update({name: median(times) for name, times in samples.items()})
    figures.update(time_primitives(edge, repeat))

    ring, base, exponent = arith.modulo(key.n), key.n // 3, int("a5c3" * 16, 16)
    figures["power"] = median([timed(lambda: ring.power(base, exponent)) for _ in range(repeat)])
    bits = _SHORT_EXPONENT if scaled else 256
    figures["builtin_pow"] = (
        median([time_builtin_pow(key.n, bits) for _ in range(repeat)]) * 256 // bits
    )
    return figures


def loop_bytes() -> int:
    """What an exponentiation allocates in its loop."""
    ring, used = arith.modulo_square(3**161), [0] * 3

    def sample() -> None:
        used[0] += 1
        used[1 if used[0] <= _SETUP_SLICES else 2] = gc.mem_alloc()  # type: ignore[attr-defined]

    gc.collect()
    runtime.between_slices(sample)
    ring.power(5, 3**161)
    runtime.between_slices(None)
    return used[2] - used[1]


def measure_without_unit(numbers: "list[int]", table_bytes: int) -> "dict[str, int]":
    """The same exchange on built-in integers, with the tables that they would have."""
    setattr(paillier, "modulo_square", builtin.modulo_square)  # noqa: B010
    edge = OneEdge(PrivateKey(*numbers))
    setattr(paillier, "modulo_square", arith.modulo_square)  # noqa: B010
    figures = {"builtin_exchange_no_tables": edge.time_round()}
    timed(lambda: edge.build_tables(table_bytes))
    figures["builtin_exchange"] = edge.time_round()
    return figures


def main(keys: "list[list[str]]", table_bytes: int, repeat: int, scaled: bool) -> None:
    """The keys are the host's throwaways: a board would take minutes to make its own."""
    gc.collect()
    free = gc.mem_free()  # type: ignore[attr-defined]
    gc.threshold(free // 4)  # type: ignore[attr-defined]
    table_bytes = min(table_bytes, free // 6)
    overall = {"arith": arith.NAME, "handshake": time_handshake()}
    if arith.NAME.startswith("cortex"):
        overall["loop_bytes"] = loop_bytes()
    print("figures", json.dumps(overall))
    for texts in keys:
        numbers = [int(text, 16) for text in texts]
        key = PrivateKey(*numbers)
        rivals = {"printed": lambda key=key: time_printed_exchange(key, scaled)}
        figures = measure(key, table_bytes, repeat, rivals, scaled)  # type: ignore[arg-type]
        if arith.NAME == "rsa_unit":
            figures.update(measure_without_unit(numbers, table_bytes))
        print("figures", json.dumps({key.bits: figures}))
