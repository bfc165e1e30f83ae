"""Local nodes through one MQTT broker: the time to a result, and the broker's load per node.

python -m hushmean_host.bench.broker mqtt://127.0.0.1:1883 --nodes 100 --method exact
"""

from __future__ import annotations

import json
import os
import tempfile
import threading
import time
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

import networkx as nx
from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion

from ..fleet.broker import Broker, parse_url
from ..fleet.create import create_fleet
from ..fleet.implied import NEWEST
from ..fleet.model import Fleet
from ..fleet.mqtt_files import mqtt_config
from ..graph.network import Network
from ..lab.collector import Collector
from ..lab.workbench import Workbench
from ..messages.errors import Failure

NEIGHBOURS = 4
_PATIENCE = 3600
_METHODS: dict[str, dict[str, Any]] = {
    "exact": {"method": "exact"},
    "consensus": {"encrypt": "first-round"},
}


class Tap:
    """Counts what is published on a fleet's topics."""

    def __init__(self, broker: Broker, topic: str) -> None:
        self.messages = self.bytes = 0
        subscribed = threading.Event()
        self._client = client = paho.Client(CallbackAPIVersion.VERSION2)
        client.on_message = self._count
        client.on_subscribe = lambda *_: subscribed.set()
        client.connect(broker.host, broker.port)
        client.subscribe(topic + "/#")
        client.loop_start()
        if not subscribed.wait(30):
            raise Failure(f"broker {broker.url} must take clients without TLS or a login")

    def close(self) -> None:
        self._client.disconnect()
        self._client.loop_stop()

    def _count(self, _client: Any, _data: Any, message: paho.MQTTMessage) -> None:
        self.messages += 1
        self.bytes += len(message.topic) + len(message.payload)


def measure(broker: Broker, nodes: int, method: str, idle_seconds: float = 10) -> dict[str, Any]:
    graph = nx.relabel_nodes(nx.random_regular_graph(NEIGHBOURS, nodes, seed=1), "n{}".format)
    network = Network({name: name[1:] for name in graph}, list(graph.edges))
    settings = network.settings(**_METHODS[method], **NEWEST, join_timeout=_PATIENCE)
    with tempfile.TemporaryDirectory() as scratch:
        fleet = create_fleet(Path(scratch) / "fleet", network, settings, broker=broker)
        tap = Tap(broker, mqtt_config(fleet, fleet.members["n0"])["broker"]["topic"])
        try:
            figures = _run(fleet, tap, idle_seconds)
        finally:
            tap.close()
    figures["processor_seconds"] = round(os.times().children_user + os.times().children_system, 1)
    return {"nodes": nodes, "method": method, "mean": float(network.answer("average")), **figures}


def _run(fleet: Fleet, tap: Tap, idle_seconds: float) -> dict[str, Any]:
    nodes, last = len(fleet.members), dict[str, float]()
    with Workbench(fleet, fleet.select()) as bench, Collector(bench, fleet.directory) as collector:
        collector.listeners.append(lambda record: last.update({record["event"]: record["time"]}))
        collector.start()
        if not collector.wait(lambda: collector.outcome.converged, _PATIENCE):
            raise Failure("the fleet did not agree")
        busy = tap.messages, tap.bytes
        time.sleep(idle_seconds / 5)  # the last acknowledgements
        before = tap.messages, tap.bytes
        time.sleep(idle_seconds)
        return {
            "results": sorted(set(collector.outcome.results.values())),
            "seconds": round(last["result"], 1),
            "seconds_after_the_last_boot": round(last["result"] - last["boot"], 1),
            "messages_per_node": round(busy[0] / nodes),
            "bytes_per_node": round(busy[1] / nodes),
            "idle_messages_per_node_second": round(
                (tap.messages - before[0]) / nodes / idle_seconds, 1
            ),
            "idle_bytes_per_node_second": round((tap.bytes - before[1]) / nodes / idle_seconds),
        }


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("url", type=parse_url, help="a broker of your own, open to all")
    parser.add_argument("--nodes", type=int, default=100)
    parser.add_argument("--method", choices=_METHODS, default="exact")
    arguments = parser.parse_args()
    print(json.dumps(measure(arguments.url, arguments.nodes, arguments.method), indent=2))


if __name__ == "__main__":
    main()
