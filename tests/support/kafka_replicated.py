"""Three real Kafka nodes on loopback, with Kafka's default timeouts and replication."""

import contextlib

from tests.support.kafka import Broker, Cluster
from tests.support.service import wait_until


class ThreeBrokers(Cluster):
    """`with ThreeBrokers() as cluster`. `nodes` has each `Broker` by its id."""

    def __init__(self):
        self.nodes = {number: Broker(clustered=True) for number in (1, 2, 3)}
        voters = ",".join(f"{number}@{node.addresses['CONTROLLER']}" for number, node in self.nodes.items())
        for number, node in self.nodes.items():
            node.write_settings({"node.id": number, "controller.quorum.voters": voters})
        super().__init__(",".join(node.address for node in self.nodes.values()))

    def __enter__(self):
        with contextlib.ExitStack() as stack:
            for node in self.nodes.values():
                stack.callback(node.close)
                node.launch()  # none is ready until a majority runs
            for node in self.nodes.values():
                node.wait_until_answering()
            self.wait_until_whole()
            self._closing = stack.pop_all()
        return self

    def __exit__(self, *exception):
        self._closing.close()

    def leader_of(self, topic, partition=0):
        return self.nodes[self.partitions(topic)[partition]["leader"]]

    def wait_until_whole(self):
        """Until every broker sees all three, and every replica in sync."""

        async def is_whole(admin):
            brokers = (await admin.describe_cluster())["brokers"]
            partitions = [one for topic in await admin.describe_topics() for one in topic["partitions"]]
            return len(brokers) == 3 and all(len(one["isr"]) == len(one["replicas"]) for one in partitions)

        wait_until(lambda: all(node.admin(is_whole) for node in self.nodes.values()))
