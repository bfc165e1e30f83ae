"""A place in the fleet from which an application asks one question after another."""

from hushmean import const
from hushmean.errors import InputError, NoResult
from hushmean.question.calls import Calls, Memory
from hushmean.runtime import MICROPYTHON
from hushmean.settings import LAST_STEP

from ..readings import form_of, parse_reading, plain_step
from ..station import LONGEST_WAIT, Station

TYPE_CHECKING = False
if TYPE_CHECKING or not MICROPYTHON:
    from .cpython_keeper import Keeper
else:
    Keeper = None
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any

    from hushmean.epochs.calling import Calling
    from hushmean.question.answer import Result
    from hushmean.stages.steps import Steps

    from ..readings import Reading
    from ..transports.radio import Radio

    Turns = Generator[int, None, None]  # yields how long the station's next turn may wait

ABSTENTION = object()

_FOR_EVER = const(10**9)  # seconds
_HANDOVER_RETRIES = const(16)  # for which a call stays to pass the result on
_RECALL_RETRIES = const(4)  # for which it outstays its timeout, to take back a share it has sent
_NAP = const(2)  # milliseconds between an idle task's looks at the network; more as it stays idle
_LONGEST_NAP = const(20)

_memories: "dict[str, Memory]" = {}  # by directory


def open_connection(directory: "str | None", radio: "Radio | None", lasting: bool) -> "Connection":
    calls = Calls()
    station = Station(directory, radio=radio, calls=calls)
    memory = _memories.setdefault(station.directory, Memory())
    fleet = Connection(station, calls, memory, lasting and Keeper is None)
    if lasting and Keeper is not None:
        fleet._keeper = Keeper(station, fleet)
    return fleet


class Connection:
    """Between calls, a thread tends the links. A board has none, and asks to be waited for."""

    _form: "Any" = None  # of the last reading

    def __init__(self, station: Station, calls: Calls, memory: Memory, rests: bool) -> None:
        steps: Steps | Calling = station.node.stages  # type: ignore[assignment]
        self._station, self._calls, self._steps = station, calls, steps
        if rests:
            steps.rest_between_calls()
        self._keeper: Keeper | None = None
        self._busy = self._closed = False
        self._memory = memory
        steps.recall(memory)

    @property
    def step(self) -> int:
        """The step that the neighbours are at, as far as this node knows."""
        return self._steps.fleet_step()

    def __enter__(self) -> "Connection":
        return self

    def __exit__(self, kind: "Any", *_: object) -> None:
        self._run(self._leave(_is_orderly(kind)))

    async def __aenter__(self) -> "Connection":
        return self

    async def __aexit__(self, kind: "Any", *_: object) -> None:
        await self._interleave(self._leave(_is_orderly(kind)))

    def close(self) -> None:
        """Leave the fleet, once the neighbours have the last result."""
        self._run(self._leave(True))

    def agree(
        self,
        reading: "Reading",
        step: "int | None" = None,
        timeout: "float | None" = 3600,
        weight: "Any" = None,
    ) -> "Result":
        """Offer a reading, and return the result that holds it. `timeout` is in seconds."""
        self._run(self.ask(reading, step, timeout, self._steps.rests, weight))
        return self.outcome()

    def abstain(self, step: "int | None" = None, timeout: "float | None" = 3600) -> "Result":
        """Give no reading, so that nobody waits for one, and return the others' result."""
        return self.agree(ABSTENTION, step, timeout)

    async def agree_async(
        self,
        reading: "Reading",
        step: "int | None" = None,
        timeout: "float | None" = 3600,
        weight: "Any" = None,
    ) -> "Result":
        """As `agree`, but other tasks run after each piece of work, and while it waits."""
        await self._interleave(self.ask(reading, step, timeout, True, weight))
        return self.outcome()

    def ask(
        self,
        reading: "Reading",
        step: "int | None",
        timeout: "float | None",
        hand_over: bool,
        weight: "Any" = None,
    ) -> "Turns":
        """One call. With `hand_over`, it also waits for the neighbours to have the result."""
        station, calls = self._station, self._calls
        step = plain_step(step)
        values = self._check(reading, step, weight)
        node, clock = station.node, station.clock
        try:
            seconds = _FOR_EVER if timeout is None else min(timeout, _FOR_EVER)
            until = clock() + int(float(seconds) * 1_000_000)
        except (TypeError, ValueError, ArithmeticError):
            raise InputError("timeout must be seconds, or None")
        self._busy = True
        try:
            if self._keeper:
                self._keeper.pause()
            calls.offer(values, step)
            station.stir()
            while calls.is_ready() and (left := until - clock()) > 0:
                yield left
            reason = calls.refusal
            if calls.is_ready():
                from .reasons import waiting_for

                reason = waiting_for(station)
            yield from self._recall()
            until = clock() + _HANDOVER_RETRIES * node.settings.retry * hand_over
            while station.is_busy() or (clock() < until and not node.courier.is_delivered()):
                yield LONGEST_WAIT
            if not calls.result:
                raise self._no_result(reason)
        finally:
            self._steps.record(self._memory)
            calls.withdraw()
            station.stir()
            station.host.stop_watchdog()  # the application may now compute for as long as it likes
            self._busy = False
            if self._keeper:
                self._keeper.resume()

    def outcome(self) -> "Result":
        assert self._calls.result
        self._calls.result.take_form(self._form)
        return self._calls.result

    def _recall(self) -> "Turns":
        """Withdraw the reading. If its share has gone, wait a little for a release or a result."""
        station = self._station
        if self._calls.is_ready():
            self._calls.withdraw()
            station.stir()
        until = station.clock() + _RECALL_RETRIES * station.node.settings.retry
        while self._steps.is_bound() and station.clock() < until:
            yield until - station.clock()

    def _no_result(self, reason: str) -> NoResult:
        calls, step = self._calls, LAST_STEP
        spent = self._steps.is_spent(calls.offered)
        if calls.step is not None:
            step = calls.advice or self._steps.open_step(calls.step + spent)
        return NoResult(reason, step if step < LAST_STEP else None, spent)

    def _check(self, reading: "Reading", step: "int | None", weight: "Any") -> "list[int]":
        if self._keeper:
            self._keeper.check_process()
        if self._closed or self._busy:
            raise InputError("this connection is " + ("closed" if self._closed else "in a call"))
        if self._keeper:
            self._steps = self._keeper.catch_up()
        if step is not None and (type(step) is not int or not 0 <= step < LAST_STEP):
            raise InputError("step must be a whole number from 0 up")
        if reading is ABSTENTION:
            return []
        settings = self._station.node.settings
        try:
            values = parse_reading(reading, settings, True, weight)
        except InputError as error:
            raise InputError("the value of node %s %s" % (self._station.config["name"], error))
        self._form = form_of(reading, settings)
        return values

    def _leave(self, gently: bool) -> "Turns":
        if self._closed:
            return
        self._closed = True
        with self._station as station:
            if self._keeper and not self._keeper.stop():
                return
            if gently:
                from .leaving import leave

                yield from self._recall()  # for a call that was cancelled
                yield from leave(station)

    def _run(self, turns: "Turns") -> None:
        try:
            for wait in turns:
                self._station.turn(wait)
        finally:
            turns.close()

    async def _interleave(self, turns: "Turns") -> None:
        import asyncio

        nap = 0
        try:
            for _ in turns:
                nap = 0 if self._station.turn(0) else min(nap + _NAP, _LONGEST_NAP)
                await asyncio.sleep(nap / 1000)
        finally:
            turns.close()


def _is_orderly(exception: "Any") -> bool:
    """Ctrl-C, or a cancelled task, means now."""
    return exception is None or issubclass(exception, Exception)
