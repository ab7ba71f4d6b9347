"""What the brokers say about topics, and which of them is at fault when a topic cannot be used."""

import asyncio
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from aiokafka import TopicPartition, errors

from motifstream.errors import MotifstreamError
from motifstream.sources.kafka.connection import Connection, Unavailable, broker_addresses

_DIAGNOSIS_SECONDS = 2
# The pipeline knows a partition by one number: its own, plus this much for each topic before its topic.
_NUMBERS_PER_TOPIC = 1_000_000


class Topics:
    """The topics that are read as one graph. Gives each of their partitions a single number.

    The numbers do not depend on the order in which the topics were named.
    """

    def __init__(self, names: str) -> None:
        self.names = sorted(set(names.split(",")))

    def __str__(self) -> str:
        return ",".join(self.names)

    def number(self, partition: TopicPartition) -> int:
        return self.names.index(partition.topic) * _NUMBERS_PER_TOPIC + int(partition.partition)

    def partition(self, number: int) -> TopicPartition:
        place, partition = divmod(number, _NUMBERS_PER_TOPIC)
        return TopicPartition(self.names[place], partition)

    def label(self, number: int) -> str:
        topic, partition = self.partition(number)
        return f"{topic}:{partition}" if len(self.names) > 1 else str(partition)


@dataclass(frozen=True)
class Placement:
    """The ids of the brokers that hold one partition. With no leader, `leader` is −1."""

    leader: int
    replicas: Sequence[int]
    in_sync: Sequence[int]


@dataclass(frozen=True)
class Layout:
    """A topic's partitions and the brokers that hold them, as the cluster's metadata reports."""

    topic: str
    # Empty if there is no such topic.
    partitions: Mapping[int, Placement]
    # The addresses of the live brokers, by id.
    brokers: Mapping[int, str]

    @property
    def replication(self) -> int:
        """The least of any partition, since one that is being moved has more for a while."""
        return min(len(placement.replicas) for placement in self.partitions.values())


async def describe(connection: Connection, topic: str) -> Layout:
    _, answer = await connection.metadata(topic)
    [(code, *_, partitions)] = answer.topics
    if code == errors.TopicAuthorizationFailedError.errno:
        raise Unavailable(f"the access rules of Kafka do not let this user describe the topic {topic}")
    if code not in (0, errors.UnknownTopicOrPartitionError.errno):
        raise errors.for_code(code)(topic)
    placements = {number: Placement(*brokers[:3]) for _, number, *brokers in sorted(partitions)}
    return Layout(topic, placements, broker_addresses(answer))


async def describe_existing(connection: Connection, topic: str) -> Layout:
    layout = await describe(connection, topic)
    if not layout.partitions:
        raise Unavailable(f"the topic {topic} does not exist at {connection.brokers}")
    return layout


async def diagnose(connection: Connection, error: BaseException, topics: Sequence[str]) -> MotifstreamError:
    """As `Connection.explain`, but where only a part of the cluster is at fault, this names that part."""
    explained = connection.explain(error)
    if isinstance(error, MotifstreamError) or not isinstance(explained, Unavailable):
        return explained
    try:
        async with asyncio.timeout(_DIAGNOSIS_SECONDS):
            layouts = [await describe_existing(connection, topic) for topic in topics]
    except MotifstreamError as cause:
        return cause
    except (errors.KafkaError, TimeoutError):
        return explained
    for layout in layouts:
        if fault := await _fault_in(connection, layout):
            return Unavailable(fault)
    return explained


async def _fault_in(connection: Connection, layout: Layout) -> str | None:
    """Describe the first fault found: a missing leader, a silent leader, or a replica that is out of sync."""
    partitions = {f"partition {number} of {layout.topic}": at for number, at in layout.partitions.items()}
    for name, placement in partitions.items():
        if placement.leader not in layout.brokers:
            return f"{name} has no leader; its replicas are on {_brokers(placement.replicas)}"
    leaders = list({placement.leader for placement in partitions.values()})
    answers = await asyncio.gather(*(_answers(connection, layout.brokers[leader]) for leader in leaders))
    for name, placement in partitions.items():
        if not answers[leaders.index(placement.leader)]:
            address = layout.brokers[placement.leader]
            return f"broker {placement.leader}, which leads {name}, does not answer at its address {address}"
    for name, placement in partitions.items():
        if behind := sorted(set(placement.replicas) - set(placement.in_sync)):
            return f"a request to Kafka failed while {name} was out of sync on {_brokers(behind)}"
    return None


async def _answers(connection: Connection, address: str) -> Any:
    try:
        return await asyncio.wait_for(connection.ask(address), _DIAGNOSIS_SECONDS)
    except (MotifstreamError, TimeoutError):
        return None


def _brokers(ids: Sequence[int]) -> str:
    return f"broker{'s' * (len(ids) != 1)} {', '.join(map(str, ids))}"
