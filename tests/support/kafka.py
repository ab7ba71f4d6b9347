"""A real one-node Kafka on loopback, for tests, benchmarks and `make kafka`."""

import argparse
import asyncio
import contextlib
import os
import shutil
import signal
import socket
import tempfile
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewPartitions, NewTopic
from aiokafka.errors import KafkaError, for_code

from tests.support.kafka_engines import VERSION, choose_engine

PATIENCE_SECONDS = 120
START_SECONDS = 300  # a JVM starts slowly on a busy machine
# Kafka's defaults hold, auto-creation of topics included, except as a small and quick node needs.
SMALL_NODE = {
    "process.roles": "broker,controller",
    "controller.listener.names": "CONTROLLER",
    "inter.broker.listener.name": "PLAINTEXT",
    "group.initial.rebalance.delay.ms": 0,
    "offsets.topic.num.partitions": 1,
    "transaction.state.log.num.partitions": 1,
    "log.cleaner.dedupe.buffer.size": 2**21,
}
ONLY_NODE = {
    "node.id": 1,
    "offsets.topic.replication.factor": 1,
    "transaction.state.log.replication.factor": 1,
    "transaction.state.log.min.isr": 1,
    "share.coordinator.state.topic.replication.factor": 1,
    "share.coordinator.state.topic.min.isr": 1,
    "broker.heartbeat.interval.ms": 500,
    "broker.session.timeout.ms": 4000,
}


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextlib.contextmanager
def silent_broker():
    """The address of a socket that accepts connections and never answers."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield f"127.0.0.1:{listener.getsockname()[1]}"


@contextlib.contextmanager
def refusing_broker():
    """The address of a port that refuses connections, and that nobody else can take meanwhile."""
    with socket.socket() as holder:
        holder.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{holder.getsockname()[1]}"


def _run(coroutine):
    """Run on a thread of its own, so that async tests can call the blocking helpers too."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(asyncio.run, asyncio.wait_for(coroutine, PATIENCE_SECONDS)).result()


class Cluster:
    """What a test does with a Kafka that is already running."""

    def __init__(self, address):
        self.address = address

    def create_topic(self, partitions=1, name=None, replication=1, **config):
        """A new topic's name, once it takes writes. `retention_ms=1` sets `retention.ms`."""
        name = name or f"test-{uuid.uuid4().hex[:12]}"
        # Some tests write old timestamps, which retention would delete at a moment of its own choosing.
        config = {"retention_ms": -1} | config
        configs = {key.replace("_", "."): str(value) for key, value in config.items()}
        topic = NewTopic(name, partitions, replication, topic_configs=configs)
        for _, code, message in self.admin(lambda admin: admin.create_topics([topic])).topic_errors:
            if code:
                raise for_code(code)(message)
        _run(self._await_leaders(name, partitions))
        return name

    def grow_topic(self, topic, partitions):
        self.admin(lambda admin: admin.create_partitions({topic: NewPartitions(partitions)}))
        _run(self._await_leaders(topic, partitions))

    def partitions(self, topic):
        """Kafka's metadata of each partition, in order. A topic that does not exist has none."""
        topics = self.admin(lambda admin: admin.describe_topics())  # asking by name would create it
        found = [partition for one in topics if one["topic"] == topic for partition in one["partitions"]]
        return sorted(found, key=lambda partition: partition["partition"])

    def admin(self, request):
        """The result of `await request(admin_client)`."""

        async def ask():
            async with contextlib.AsyncExitStack() as stack:
                admin = AIOKafkaAdminClient(bootstrap_servers=self.address.split(","))
                stack.push_async_callback(admin.close)
                await admin.start()
                return await request(admin)

        return _run(ask())

    def send(self, topic, messages, compression=None):
        """Write `(partition, value)` or `(partition, value, headers)` tuples, in order."""
        _run(self._send(topic, messages, compression))

    def read(self, topic):
        """Every committed record now in the topic, in a list for each partition."""
        return _run(self._read(topic))

    async def _send(self, topic, messages, compression):
        options = {"compression_type": compression, "max_batch_size": 2**18, "enable_idempotence": True}
        async with AIOKafkaProducer(
            bootstrap_servers=self.address.split(","), linger_ms=5, **options
        ) as producer:
            deliveries = {
                await producer.send(
                    topic,
                    value,
                    key=b"tombstone" if value is None else None,
                    partition=partition,
                    headers=headers[0] if headers else None,
                )
                for partition, value, *headers in messages
            }
            await asyncio.gather(*deliveries)

    async def _read(self, topic):
        options = {"auto_offset_reset": "earliest", "isolation_level": "read_committed"}
        async with AIOKafkaConsumer(bootstrap_servers=self.address.split(","), **options) as probe:
            while topic not in await probe.topics():  # noqa: ASYNC110 (subscribing would create it)
                await asyncio.sleep(0.1)
        async with AIOKafkaConsumer(topic, bootstrap_servers=self.address.split(","), **options) as consumer:
            ends = await consumer.end_offsets(list(consumer.assignment()))
            records = [[] for _ in ends]
            for partition, end in ends.items():
                while await consumer.position(partition) < end:
                    fetched = await consumer.getmany(partition, timeout_ms=100)
                    records[partition.partition] += fetched.get(partition, [])
            return records

    async def _await_leaders(self, topic, partitions):
        async with AIOKafkaConsumer(
            bootstrap_servers=self.address.split(","), retry_backoff_ms=20
        ) as consumer:
            await consumer.end_offsets([TopicPartition(topic, index) for index in range(partitions)])


class Broker(Cluster):
    """A node of our own: `with Broker() as broker`. It keeps its port and its data over stop and start.

    `listeners` adds listeners by name and security protocol, which `addresses` then locates.
    """

    def __init__(self, port=None, listeners=None, settings=None, format_options=(), clustered=False):
        self._engine = choose_engine(clustered)
        self._base_settings = SMALL_NODE if clustered else SMALL_NODE | ONLY_NODE
        self._node = None
        self._format_options = format_options
        self._protocols = {"PLAINTEXT": "PLAINTEXT", "CONTROLLER": "PLAINTEXT", **(listeners or {})}
        self._ports = {name: free_port() for name in self._protocols} | ({"PLAINTEXT": port} if port else {})
        self.addresses = {name: f"127.0.0.1:{number}" for name, number in self._ports.items()}
        self.folder = Path(tempfile.mkdtemp(prefix="motifstream-kafka-"))
        self.write_settings(settings or {})
        super().__init__(self.addresses["PLAINTEXT"])

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.close()
            raise
        return self

    def __exit__(self, *exception):
        self.close()

    def start(self):
        self.launch()
        self.wait_until_answering()

    def launch(self):
        self._node = self._engine(self.folder, self._ports.values(), self._format_options)

    def send_signal(self, number):
        self._node.send_signal(number)

    def wait_until_answering(self):
        deadline = time.monotonic() + START_SECONDS
        while not self._answers():
            if not self._node.is_running() or time.monotonic() > deadline:
                outcome = "did not answer in time" if self._node.is_running() else "ended as it started"
                raise RuntimeError(f"Kafka {outcome}:\n{(self.folder / 'kafka.log').read_text()[-4000:]}")
            time.sleep(0.1)

    def stop(self, gracefully=True):
        if self._node:
            self._node.stop(gracefully)
            self._node = None

    def close(self):
        self.stop(gracefully=False)
        shutil.rmtree(self.folder, ignore_errors=True)

    def _answers(self):
        try:
            socket.create_connection(("127.0.0.1", self._ports["PLAINTEXT"]), timeout=1).close()
            return bool(self.admin(lambda admin: admin.describe_cluster())["brokers"])
        except (OSError, KafkaError):
            return False

    def write_settings(self, extra):
        bind = self._engine.bind_host
        settings = {
            **self._base_settings,
            "log.dirs": self.folder / "data",
            "controller.quorum.voters": f"1@{self.addresses['CONTROLLER']}",
            "listeners": ",".join(f"{name}://{bind}:{port}" for name, port in self._ports.items()),
            "advertised.listeners": ",".join(f"{name}://{at}" for name, at in self.addresses.items()),
            "listener.security.protocol.map": ",".join(f"{n}:{p}" for n, p in self._protocols.items()),
            **extra,
        }
        lines = (f"{key}={value}\n" for key, value in settings.items())
        (self.folder / "server.properties").write_text("".join(lines))


@contextlib.contextmanager
def running_kafka():
    """The Kafka that MOTIFSTREAM_TEST_BROKERS names, else a broker that lasts as long as the block."""
    if address := os.environ.get("MOTIFSTREAM_TEST_BROKERS"):
        yield Cluster(address)
    else:
        with Broker() as broker:
            yield broker


def main():
    parser = argparse.ArgumentParser(description="Run the tests' Kafka broker until Ctrl-C.")
    parser.add_argument("--port", type=int, default=9092)
    parser.add_argument("--topic", default="edges", help="a topic to create, with four partitions")
    arguments = parser.parse_args()
    try:
        socket.create_server(("127.0.0.1", arguments.port)).close()
    except OSError:  # or we would take that server for ours, and create a topic on it
        parser.exit(1, f"port {arguments.port} is in use; try python -m tests.support.kafka --port N\n")
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    with contextlib.suppress(KeyboardInterrupt), Broker(arguments.port) as broker:
        broker.create_topic(4, arguments.topic)
        print(f"Kafka {VERSION} is on {broker.address}, with the topic {arguments.topic}.", flush=True)
        print("Ctrl-C stops it and deletes its data.", flush=True)
        signal.pause()


if __name__ == "__main__":
    main()
