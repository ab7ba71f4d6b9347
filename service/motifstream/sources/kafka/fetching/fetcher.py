"""Takes what a consumer has fetched."""

from aiokafka import AIOKafkaConsumer, TopicPartition

from motifstream.sources.kafka.fetching.records import Records

# aiokafka unpacks records on the event loop, at about a microsecond each.
_RECORDS_PER_FETCH = 16_384


class RecordFetcher:
    """Stands in for `getmany`. The consumer's `seek` and `pause` work as before."""

    def __init__(self, consumer: AIOKafkaConsumer) -> None:
        self._consumer = consumer

    async def fetch(self, timeout_ms: float) -> dict[TopicPartition, Records]:
        """The next records of each partition that has some. After an error the consumer must be dropped."""
        fetched = await self._consumer.getmany(timeout_ms=timeout_ms, max_records=_RECORDS_PER_FETCH)
        return {partition: Records.of(records) for partition, records in fetched.items()}

    async def position(self, partition: TopicPartition) -> int:
        """The offset after all that `fetch` has handed over. The consumer's own may be further on."""
        return int(await self._consumer.position(partition))
