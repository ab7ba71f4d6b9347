"""The yardsticks of benchmarks.ingest: each fetches a topic's messages and does nothing with them.

It imports nothing else, since a larger heap would slow its garbage collection.
"""

import argparse
import asyncio


async def with_aiokafka(brokers: str, topic: str, partitions: int, messages: int) -> None:
    from aiokafka import AIOKafkaConsumer

    async with AIOKafkaConsumer(topic, bootstrap_servers=brokers, auto_offset_reset="earliest") as consumer:
        while messages > 0:
            messages -= sum(map(len, (await consumer.getmany(timeout_ms=100)).values()))


def with_confluent_kafka(brokers: str, topic: str, partitions: int, messages: int) -> None:
    from confluent_kafka import Consumer, TopicPartition

    # By default it rests for a second whenever its queue is full, which would be all that is measured.
    settings = {"group.id": "bare", "enable.auto.commit": False, "fetch.queue.backoff.ms": 10}
    consumer = Consumer({"bootstrap.servers": brokers, "fetch.wait.max.ms": 10, **settings})
    consumer.assign([TopicPartition(topic, partition, 0) for partition in range(partitions)])
    while messages > 0:
        messages -= len(consumer.consume(min(messages, 10_000), 0.1))
    consumer.close()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("client", choices=("aiokafka", "confluent-kafka"))
    parser.add_argument("brokers")
    parser.add_argument("topic")
    parser.add_argument("partitions", type=int)
    parser.add_argument("messages", type=int, help="stop after this many")
    options = vars(parser.parse_args())
    if options.pop("client") == "aiokafka":
        asyncio.run(with_aiokafka(**options))
    else:
        with_confluent_kafka(**options)


if __name__ == "__main__":
    main()
