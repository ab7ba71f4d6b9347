"""The yardstick of benchmarks.ingest: fetches a topic's messages and does nothing with them.

It imports nothing else, since a larger heap would slow its garbage collection.
"""

import argparse
import asyncio

from aiokafka import AIOKafkaConsumer


async def fetch(brokers: str, topic: str, messages: int) -> None:
    async with AIOKafkaConsumer(topic, bootstrap_servers=brokers, auto_offset_reset="earliest") as consumer:
        while messages > 0:
            messages -= sum(map(len, (await consumer.getmany(timeout_ms=100)).values()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("brokers")
    parser.add_argument("topic")
    parser.add_argument("messages", type=int, help="stop after this many")
    asyncio.run(fetch(**vars(parser.parse_args())))


if __name__ == "__main__":
    main()
