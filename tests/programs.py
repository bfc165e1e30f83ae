"""A connected program on each simulated node, which makes the calls that a test asks for."""

import itertools
from functools import partial

from hushmean.question.calls import Memory
from hushmean_host.sim.desk import Desk
from hushmean_host.sim.world import SECOND
from hushmean_node import NoResult
from support import Watched, make_lie


class Programs:
    def __init__(self, network, seed=1, **settings):
        self.world = Watched(network, seed, **settings)
        self.desks, self.outcomes, self._orders, self._memories = {}, {}, {}, {}
        for name in self.world.devices:
            self.connect(name)

    def connect(self, name):
        """Start the program, or start it again."""
        self._memories[name] = Memory()
        self.reconnect(name)

    def reconnect(self, name):
        """The same program, after a `close`."""
        desk = self.desks[name] = Desk(self.world, name, False, self._memories[name])
        self._orders[name] = []
        desk.run(self._serve(name, self._orders[name]))

    def close(self, name):
        self.call(name, self.desks.pop(name).close())
        assert self.world.run(60 * SECOND, lambda: not self.world.devices[name].node)

    def kill(self, name):
        del self.desks[name]
        self.world.switch_off(name)

    def interfere(self, is_lost):
        carry = self.world.medium
        self.world.medium = lambda *sent: [] if is_lost(*sent) else carry(*sent)

    def cut_off(self, name):
        self.interfere(lambda *sent: name in sent[:2])

    def begin(self, readings, step, timeout=60):
        for name, reading in readings.items():
            desk = self.desks[name]
            call = desk.abstain if reading is None else partial(desk.agree, str(reading))
            self.call(name, call(step, timeout))

    def wait(self, names):
        assert self.world.run(3600 * SECOND, lambda: not any(self._orders[n] for n in names))
        return [self.outcomes.get(name) for name in names]

    def finish(self, names=None):
        """What the calls of these nodes came to."""
        names = names or self.desks
        self.wait(names)
        return {self.said(name) for name in names}

    def ask(self, readings, step, timeout=60):
        self.begin(readings, step, timeout)
        return self.finish(readings)

    def said(self, name):
        outcome = self.outcomes.get(name)
        return "NoResult" if isinstance(outcome, NoResult) else str(outcome)

    def call(self, name, call):
        self._orders[name].append(call)
        self.world.deliver(name, None)

    def _serve(self, name, orders):
        while True:
            while not orders:
                yield 3600 * SECOND
            try:
                self.outcomes[name] = yield from orders[0]
            except NoResult as refusal:
                self.outcomes[name] = refusal
            orders.pop(0)


def tapped(fleet, kind):
    """Each (sender, recipient) of such a message from now on."""
    seen = []
    for pair in itertools.permutations(fleet.desks, 2):
        if fleet.world.graph.has_edge(*pair):
            make_lie(fleet.world, *pair, kind, lambda m, pair=pair: seen.append(pair) or m)
    return seen
