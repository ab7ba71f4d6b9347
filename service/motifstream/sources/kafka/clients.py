"""aiokafka's clients, made safe for a cluster that creates topics when asked and has brokers that hang."""

import asyncio
import contextlib
import random
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Collection
from typing import Any

from aiokafka import AIOKafkaClient, AIOKafkaConsumer, errors
from aiokafka.client import ConnectionGroup
from aiokafka.protocol.metadata import MetadataRequest

from motifstream.sources.kafka.connection import Connection
from motifstream.sources.kafka.fetching.fetcher import RecordFetcher
from motifstream.sources.kafka.racing import first_answer

# aiokafka retries without end while a broker is down, so every wait on it has a deadline.
DEADLINE_SECONDS = 30
# A cluster replaces a silent leader after about 9 s. This leaves time to try the new one before the deadline.
REQUEST_TIMEOUT_MS = 10_000
_STOP_SECONDS = 1


class _ClusterClient(AIOKafkaClient):  # type: ignore[misc]
    """Corrects three behaviours of the network client inside every consumer, producer and admin client.

    aiokafka starts from a random broker and waits out its whole timeout if that one hangs. It connects to one
    broker at a time, so a hung one blocks the rest. And its requests for metadata create missing topics.
    """

    connection: Connection
    connecting: defaultdict[tuple[int, int], asyncio.Lock]
    _get_conn_lock = contextlib.nullcontext()

    async def bootstrap(self) -> None:
        address, _ = await self.connection.metadata()
        self._bootstrap_servers = [address]
        await super().bootstrap()

    async def _get_conn(self, node_id: int, *, group: int = ConnectionGroup.DEFAULT, **options: Any) -> Any:
        async with self.connecting[node_id, group]:
            return await super()._get_conn(node_id, group=group, **options)

    async def _metadata_update(self, cluster_metadata: Any, topics: Collection[str] | None) -> bool:
        async def ask(node_id: int) -> Any:
            answer = await self.send(
                node_id, MetadataRequest(None if topics is None else list(topics), False)
            )
            if not answer.brokers:
                raise errors.MetadataEmptyBrokerList
            return answer

        nodes = [broker.nodeId for broker in self.cluster.brokers()]
        random.shuffle(nodes)
        try:
            answer = await first_answer(ask, nodes) if nodes else (await self.connection.metadata())[1]
        except Exception:  # the task that calls this must live on, to try again
            cluster_metadata.failed_update(None)
            return False
        cluster_metadata.update_metadata(answer)
        return True


def adapt(client: AIOKafkaClient, connection: Connection) -> None:
    """Turn a network client into a `_ClusterClient` in place, since aiokafka does not let us supply one."""
    client.__class__ = _ClusterClient
    client.connection = connection
    client.connecting = defaultdict(asyncio.Lock)


def make_consumer(connection: Connection, **options: Any) -> AIOKafkaConsumer:
    """Make a consumer that by default never commits or resets offsets, and reads only committed records."""
    safe = {"enable_auto_commit": False, "auto_offset_reset": "none", "isolation_level": "read_committed"}
    client = AIOKafkaConsumer(**connection.client_options(), **(safe | options))
    adapt(client._client, connection)
    return client


async def stop_client(stop: Callable[[], Any], network: AIOKafkaClient) -> None:
    """Stop a client and close its connections, in bounded time and without raising.

    With the brokers down, a client's own `stop` can hang, raise, or pass on the cancellation of its tasks.
    """
    await _briefly(stop)
    await _briefly(network.close)


async def stop_consumer(client: AIOKafkaConsumer) -> None:
    await stop_client(client.stop, client._client)


async def _briefly(step: Callable[[], Any]) -> None:
    """Run a step of shutting down for at most _STOP_SECONDS, and ignore its errors."""
    running = asyncio.ensure_future(step())
    running.add_done_callback(lambda task: task.cancelled() or task.exception())
    try:
        # Not a timeout: a producer that is cancelled while it stops goes on waiting for its broker.
        await asyncio.wait([running], timeout=_STOP_SECONDS)
    finally:
        running.cancel()


@contextlib.asynccontextmanager
async def started(client: Any, stop: Callable[[], Any], network: AIOKafkaClient) -> AsyncIterator[Any]:
    """Start a client within the deadline, yield it, and stop it afterwards whatever happens."""
    try:
        async with asyncio.timeout(DEADLINE_SECONDS):
            await client.start()
        yield client
    finally:
        await stop_client(stop, network)


def consumer(connection: Connection, **options: Any) -> contextlib.AbstractAsyncContextManager[Any]:
    client = make_consumer(connection, **options)
    return started(client, client.stop, client._client)


@contextlib.asynccontextmanager
async def reader(connection: Connection, **options: Any) -> AsyncIterator[tuple[Any, RecordFetcher]]:
    """A consumer, and the fetcher through which its records are taken."""
    async with consumer(connection, request_timeout_ms=REQUEST_TIMEOUT_MS, **options) as client:
        yield client, RecordFetcher(client)
