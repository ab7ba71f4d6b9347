"""Clients that never finish a request, against a server of the test's own."""

import asyncio
import resource
import socket
import sys

import pytest
from aiohttp import web

from motifstream.web.listener import MOST_CONNECTIONS, listening
from tests.support.processes import Child, eventually, http_get

HALF_A_REQUEST = b"GET / HTTP/1.1\r\nHost: here\r\nX-Never-Ends: "
SERVER_WITH_1024_DESCRIPTORS = """
import asyncio, resource
from motifstream.metrics.pack import PackMetrics
from motifstream.web.listener import listening
from motifstream.web.pack import pack_application

async def main():
    resource.setrlimit(resource.RLIMIT_NOFILE, (1024, 1024))
    async with listening(pack_application(PackMetrics()), "127.0.0.1", 0, request_seconds=3600) as port:
        print(port, flush=True)
        await asyncio.Event().wait()

asyncio.run(main())
"""


@pytest.fixture
def clients():
    """A list for more sockets than the usual limit allows. They are closed afterwards."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= hard < 2048:
        pytest.skip("this machine allows fewer than 2,048 descriptors")
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, 2048), hard))
    sockets = []
    yield sockets
    for client in sockets:
        client.close()
    resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))


def is_open(client):
    client.setblocking(False)
    try:
        return client.recv(1) != b""
    except BlockingIOError:
        return True
    except ConnectionResetError:
        return False


def test_1050_half_sent_requests_neither_silence_http_nor_fill_the_log(clients, tmp_path):
    with Child([sys.executable, "-c", SERVER_WITH_1024_DESCRIPTORS], tmp_path / "log") as server:
        port = int(eventually(server.said, "the port", server))
        for _ in range(1050):
            clients.append(socket.create_connection(("127.0.0.1", port), timeout=30))
            clients[-1].sendall(HALF_A_REQUEST)
        assert "motifstream_pack_edges_total" in http_get(f"http://127.0.0.1:{port}/metrics")
        assert sum(map(is_open, clients)) <= MOST_CONNECTIONS
        assert server.said() == f"{port}\n"


def test_a_header_that_keeps_trickling_is_cut_off():
    async def trickle():
        async with listening(web.Application(), "127.0.0.1", 0, request_seconds=0.2) as port:
            reader, writer = await asyncio.open_connection("127.0.0.1", port)
            writer.write(HALF_A_REQUEST)
            answer = asyncio.create_task(reader.read())
            while not answer.done():
                writer.write(b"x")
                await asyncio.wait([answer], timeout=0.02)
            writer.close()
            return b"" if answer.exception() else answer.result()

    assert asyncio.run(asyncio.wait_for(trickle(), 20)) == b""


def test_a_scraper_keeps_its_connection_while_idle_ones_are_replaced(clients):
    async def scrape_among_idlers():
        async with listening(web.Application(), "127.0.0.1", 0, request_seconds=3600) as port:
            reader, writer = await asyncio.open_connection("127.0.0.1", port)
            writers, answers = [writer], []
            for _ in range(4):
                for _ in range(MOST_CONNECTIONS // 2):
                    writers.append((await asyncio.open_connection("127.0.0.1", port))[1])
                writer.write(b"HEAD / HTTP/1.1\r\nHost: here\r\n\r\n")
                answers.append((await reader.readuntil(b"\r\n\r\n")).split()[1])
            for each in writers:
                each.close()
            return answers

    assert asyncio.run(scrape_among_idlers()) == [b"404"] * 4
