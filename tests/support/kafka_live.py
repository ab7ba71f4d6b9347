"""Live traffic from librdkafka, which shares no code with the service's Kafka client."""

import threading
import time

import numpy as np
from confluent_kafka import Producer

from tests.support.service import PATIENCE_SECONDS


class LiveTraffic:
    """Sends edges stamped with the present for as long as its `with` block lasts, and then until all arrive.

    It retries as an idempotent producer does by default. `lines` has every edge sent so far.
    """

    def __init__(self, kafka, topic, partitions, per_second, nodes=30):
        settings = {"bootstrap.servers": kafka.address, "enable.idempotence": True, "log_level": 0}
        self._producer = Producer(settings | {"on_delivery": self._note_delivery})
        self._topic, self._partitions, self._per_second, self._nodes = topic, partitions, per_second, nodes
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._send, daemon=True)
        self._errors = []
        self.lines = []

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, failure, *details):
        self._stopping.set()
        self._thread.join()
        if not failure:
            assert (self._producer.flush(PATIENCE_SECONDS), self._errors) == (0, [])

    def _send(self):
        random = np.random.default_rng(1)
        while not self._stopping.wait(1 / self._per_second):
            src, dst = random.choice(self._nodes, 2, replace=False)
            line = f"10.0.0.{src} 10.0.0.{dst} {time.time():.6f}".encode()
            self._producer.produce(self._topic, line, partition=len(self.lines) % self._partitions)
            self.lines.append(line)
            self._producer.poll(0)

    def _note_delivery(self, error, message):
        if error:
            self._errors.append(error)
