"""Listens for HTTP, with a bound on the connections and on the time that each may take.

aiohttp accepts connections until the process has no descriptor left, and lets a half-sent request wait for
an hour. Then neither a scrape, nor Kafka, nor a checkpoint gets a descriptor.
"""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator

from aiohttp import web

from motifstream.errors import MotifstreamError, socket_cause

log = logging.getLogger(__name__)

# asyncio accepts a hundred at a time before it tells us, and the sum must stay well under 1,024 descriptors.
MOST_CONNECTIONS = 256
REQUEST_SECONDS = 30.0


class _Connections:
    """Tracks the open connections, ordered by how long each has gone without a response.

    A connection is closed when it has had no response for `request_seconds`, or when it has waited longest
    and a new one needs its place. Refusing the new one would let idle clients keep a scrape out.
    """

    def __init__(self, request_seconds: float) -> None:
        self._request_seconds = request_seconds
        self._deadlines: dict[asyncio.Transport, asyncio.TimerHandle] = {}

    def admit(self, transport: asyncio.Transport) -> None:
        if len(self._deadlines) >= MOST_CONNECTIONS:
            oldest = next(iter(self._deadlines))
            self.forget(oldest)
            oldest.abort()
        self._start_deadline(transport)

    def forget(self, transport: asyncio.Transport) -> None:
        if deadline := self._deadlines.pop(transport, None):
            deadline.cancel()

    async def note_answer(self, request: web.Request, _: web.StreamResponse) -> None:
        if (transport := request.transport) is not None and transport in self._deadlines:
            self.forget(transport)
            self._start_deadline(transport)

    def _start_deadline(self, transport: asyncio.Transport) -> None:
        loop = asyncio.get_running_loop()
        self._deadlines[transport] = loop.call_later(self._request_seconds, transport.abort)


class _Counted(asyncio.Protocol):
    """Passes a connection's events on to aiohttp, and tells `connections` when it opens and closes."""

    _transport: asyncio.Transport

    def __init__(self, http: asyncio.Protocol, connections: _Connections) -> None:
        self._http = http
        self._connections = connections

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        assert isinstance(transport, asyncio.Transport)
        self._transport = transport
        self._connections.admit(transport)
        self._http.connection_made(transport)

    def connection_lost(self, exc: Exception | None) -> None:
        self._connections.forget(self._transport)
        self._http.connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        self._http.data_received(data)

    def eof_received(self) -> bool | None:
        return self._http.eof_received()

    def pause_writing(self) -> None:
        self._http.pause_writing()

    def resume_writing(self) -> None:
        self._http.resume_writing()


@contextlib.asynccontextmanager
async def listening(
    app: web.Application, host: str, port: int, request_seconds: float = REQUEST_SECONDS
) -> AsyncIterator[int]:
    """Serve `app` for the duration of the `async with` block, and yield the port that was bound."""
    connections = _Connections(request_seconds)
    app.on_response_prepare.append(connections.note_answer)
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
    await runner.setup()
    http = runner.server
    assert http is not None
    async with contextlib.AsyncExitStack() as stack:
        stack.push_async_callback(runner.cleanup)
        try:
            loop = asyncio.get_running_loop()
            server = await loop.create_server(lambda: _Counted(http(), connections), host, port)
        except OSError as error:
            raise MotifstreamError(
                f"cannot listen on {host}:{port}: {socket_cause(error)}; give another --listen"
            ) from None
        stack.callback(server.close)
        port = server.sockets[0].getsockname()[1]
        log.info("status page and /metrics at http://%s:%d/", f"[{host}]" if ":" in host else host, port)
        yield port
