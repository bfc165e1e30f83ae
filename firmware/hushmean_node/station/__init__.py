"""The event loop: joins the core's node to transports, storage and the log."""

from hushmean import const, runtime

from ..device import between_slices, system_clock
from ..device.host import Host
from ..log.records import discard

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Self

    from hushmean.question.calls import Calls

    from ..log.records import Log
    from ..transports.radio import Radio

LONGEST_WAIT = 250_000

_STATUS_EVERY = const(5_000_000)
_SMALL_STEPS = const(6)  # without Paillier, a step is cheaper than a look at the network
_COLLECT_EVERY = const(20_000)  # a UART at 921,600 baud takes longer than this to fill its buffer


class Station:
    host = Host()

    def __init__(
        self,
        directory: "str | None" = None,
        log: "Log | None" = None,
        radio: "Radio | None" = None,
        calls: "Calls | None" = None,
        key_path: "str | None" = None,
    ) -> None:
        from .assembly import assemble

        self.clock = system_clock()
        self._collect_at = self._status_at = self._deadline = 0
        self.directory, self.config, self.state, self.log, self.switchboard, self.node = assemble(
            self.host, self.clock, directory, log, radio, calls, key_path
        )
        runtime.unload(
            "hushmean_node.station.assembly",
            "hushmean_node.device.memory",
            "hushmean_node.device.storage",
        )
        between_slices(self._between_slices)  # no sooner: a Pico's stack has no room beneath that

    @staticmethod
    def stand_on(host: Host) -> None:
        Station.host = host

    def __enter__(self) -> "Self":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        between_slices(None)
        self.switchboard.close()
        self.host.stop_watchdog()

    def start_afresh(
        self, radio: "Radio | None", calls: "Calls | None", key_path: "str | None"
    ) -> None:
        """From the node's files as they are now."""
        self.close()
        self.node = None  # type: ignore[assignment]  # no room for two
        Station.__init__(self, self.directory, self.log, radio, calls, key_path)

    def turn(self, wait: int) -> bool:
        """Do a piece of work, or wait that long at most for one. True if there may be more."""
        node, switchboard, latest = self.node, self.switchboard, self.node.stages.latest
        self.host.feed_watchdog()
        left = self._deadline - self.clock()
        wait_ms = (max(0, min(wait, LONGEST_WAIT, left)) + 999) // 1000
        works_ahead = node.settings.key_bits  # in idle moments, on Paillier's tables
        datagrams = switchboard.receive(0 if works_ahead else wait_ms)
        if works_ahead and not datagrams and left > 0 and not node.prepare() and wait_ms:
            datagrams = switchboard.receive(wait_ms)
        has_heard = bool(datagrams)
        while datagrams:
            node.receive(datagrams.pop(0))  # and so freed, for fresh memory is dear
            self._flush()
        if has_heard or self.clock() >= self._deadline:
            for _ in range(1 if works_ahead else _SMALL_STEPS):
                self._deadline = node.poll()
                self._flush()
                if self._deadline or node.wants_reading or node.stages.latest is not latest:
                    break
        if self.clock() >= self._status_at:
            self._log_status()
        return has_heard or self.is_busy()

    def is_busy(self) -> bool:
        return not self._deadline

    def stir(self) -> None:
        """The node has been given something, so the next turn must not wait."""
        self.node.stir()
        self._deadline = 0

    def _between_slices(self) -> None:
        if self.clock() >= self._collect_at:
            self.host.feed_watchdog()
            try:
                self.switchboard.collect()
            except (MemoryError, RuntimeError):
                pass  # the arithmetic has the heap or the stack; at worst a datagram is lost
            self._collect_at = self.clock() + _COLLECT_EVERY

    def _flush(self) -> None:
        node = self.node
        while node.outgoing:
            self.switchboard.send(*node.outgoing.pop(0))
        while node.events:
            event = node.events.pop(0)
            if self.state and event["event"] in ("key-made", "key-retired"):
                self.state.store_key(node.method.key)
            if event["event"] == "result":
                self._log_result(event)
            else:
                self.log(event)

    def _log_result(self, record: "dict[str, Any]") -> None:
        publish = self.switchboard.publish if "publish" in self.config else None
        if self.log is discard and not publish:
            return
        if self.node.settings.vector:
            from ..log.long_results import log_vector

            log_vector(record, self.node.settings, self.log, publish)
            return
        if publish and record["event"] == "result":
            publish(record)
        self.log(record)

    def _log_status(self) -> None:
        node, result = self.node, self.node.result
        self._status_at = self.clock() + _STATUS_EVERY
        self._log_result({
            "event": "status", "epoch": result.epoch if result else node.stage[0],
            "result": result and result.numbers, "partial": bool(result and result.partial),
            "count": result and result.count, "dropped": node.dropped,
        })  # fmt: skip
