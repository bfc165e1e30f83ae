import json

from hushmean.crypto import SigningKey
from hushmean.crypto.drbg import Drbg
from hushmean.neighbours.peer import Neighbour
from hushmean.node import Node
from hushmean.settings.schema import read_settings


def vectors(prefix):
    with open(__file__.rsplit("/", 1)[0] + "/vectors.json") as file:
        (rows,) = [rows for title, rows in json.load(file).items() if title.startswith(prefix)]
    assert rows
    return [[bytes.fromhex(field) for field in row] for row in rows]


def error_of(kind, action, *arguments):
    try:
        action(*arguments)
    except kind as error:
        return str(error)
    raise AssertionError("%s was not raised for %r" % (kind.__name__, arguments))


class Ring:
    """Nodes in a ring, joined in memory, on a clock that moves only when all are waiting."""

    def __init__(self, values, settings, weights=None, table_bytes=0):
        self.now = 0
        self.values = values
        self.on_datagram = lambda datagram: datagram
        count = len(values)
        seeds = [bytes([number]) * 32 for number in range(count)]
        identities = [SigningKey(seed).public for seed in seeds]
        self.nodes = []
        for number in range(count):
            before, after = (number - 1) % count, (number + 1) % count
            neighbours = [Neighbour(str(n), identities[n], n == after) for n in (before, after)]
            self.nodes.append(
                Node(
                    read_settings(settings),
                    seeds[number],
                    neighbours,
                    Drbg(seeds[number]),
                    lambda: self.now,
                    weights[number] if weights else "1",
                    table_bytes=table_bytes,
                )
            )

    def run(self, epoch=0):
        """Every node's result for that epoch."""
        results = [None] * len(self.nodes)
        while None in results:
            deadlines = [self._turn(number) for number in range(len(self.nodes))]
            self.now = max(self.now, min(deadlines))
            for number, node in enumerate(self.nodes):
                if node.result and node.result.epoch >= epoch:
                    results[number] = node.result.text
            assert self.now < (epoch + 1) * 10**9, "no result"
        return results

    def _turn(self, number):
        node = self.nodes[number]
        if node.wants_reading:
            node.supply([node.settings.parse_value(self.values[number])])
        deadline = node.poll()
        node.events.clear()
        while node.outgoing:
            name, datagram = node.outgoing.pop(0)
            datagram = self.on_datagram(datagram)
            if datagram:
                self.nodes[int(name)].receive(datagram)
            deadline = 0
        return deadline
