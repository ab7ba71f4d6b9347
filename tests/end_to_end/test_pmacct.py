"""From NetFlow on loopback through a real nfacctd and Kafka to /metrics, with no option."""

import contextlib
import os
import signal
import socket
import struct
import time

from tests.support.processes import Child, eventually, program
from tests.support.service import serve

PACKETS, FLOWS_PER_PACKET = 20, 30
UPTIME_MS = 3_600_000


def netflow_v5(packet, now):
    """One export packet. Its flows began 15 to 75 s before it, in no order, and no two are alike."""
    first = packet * FLOWS_PER_PACKET
    header = struct.pack("!HHIIIIBBH", 5, FLOWS_PER_PACKET, UPTIME_MS, int(now), 0, first, 0, 0, 0)
    records = []
    for flow in range(first, first + FLOWS_PER_PACKET):
        src, dst = bytes([10, 0, 0, 1 + packet]), bytes([10, 1, *divmod(flow, 256)])
        start_ms = UPTIME_MS - 15_000 - flow * 7_919 % 60_000
        fields = src, dst, 1, 60, start_ms, start_ms + 100, 40_000, 443, socket.IPPROTO_TCP
        records.append(struct.pack("!4s4s8xIIIIHH2xB9x", *fields))
    return header + b"".join(records)


def free_udp_port():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextlib.contextmanager
def nfacctd(folder, kafka, topic, port):
    host, kafka_port = kafka.address.split(",")[0].rsplit(":", 1)
    settings = {
        "nfacctd_ip": "127.0.0.1",
        "nfacctd_port": port,
        "plugins": "kafka",
        "aggregate": "src_host, dst_host, timestamp_start",
        "kafka_broker_host": host,
        "kafka_broker_port": kafka_port,
        "kafka_topic": topic,
        "kafka_refresh_time": 2,
    }
    (folder / "nfacctd.conf").write_text("".join(f"{key}: {value}\n" for key, value in settings.items()))
    command = [program("nfacctd"), "-f", folder / "nfacctd.conf"]
    # It writes local times with no zone, and forks a process for its plugin and another for each flush.
    with Child(command, folder / "log", env=os.environ | {"TZ": "UTC"}, start_new_session=True) as collector:
        try:
            eventually(lambda: "waiting for NetFlow" in collector.said(), "nfacctd", collector)
            yield collector
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(collector.pid, signal.SIGKILL)


def test_every_flow_that_pmacct_collects_reaches_the_metrics(kafka, tmp_path):
    topic, port = kafka.create_topic(2), free_udp_port()
    with (
        nfacctd(tmp_path, kafka, topic, port),
        serve(kafka, topic) as service,
        socket.socket(type=socket.SOCK_DGRAM) as router,
    ):
        service.wait_until_ready()
        for packets in (range(PACKETS // 2), range(PACKETS // 2, PACKETS)):  # in two flushes
            for packet in packets:
                router.sendto(netflow_v5(packet, time.time()), ("127.0.0.1", port))
            service.wait_for_metric("records_total", packets.stop * FLOWS_PER_PACKET)
        assert service.metric("edges_total") == PACKETS * FLOWS_PER_PACKET
        assert service.metric("records_skipped_total") == 0
        assert "pmacct" in service.log
