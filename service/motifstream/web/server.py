"""The read-only HTTP side of the service."""

import contextlib
import json
import logging
from collections.abc import AsyncIterator, Callable

from aiohttp import web
from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.aiohttp import make_aiohttp_handler

from motifstream.errors import MotifstreamError, socket_cause
from motifstream.metrics.collector import ServiceCollector
from motifstream.metrics.status import status_of
from motifstream.metrics.views import ServiceView
from motifstream.web.page import PAGE_HEADERS, status_page

log = logging.getLogger(__name__)

_FRESH = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}


def application(view: Callable[[], ServiceView]) -> web.Application:
    registry = CollectorRegistry()
    registry.register(ServiceCollector(view))
    ProcessCollector(registry=registry)

    async def page(_: web.Request) -> web.Response:
        return web.Response(body=status_page(), headers=PAGE_HEADERS)

    async def status(_: web.Request) -> web.Response:
        return web.json_response(text=json.dumps(status_of(view())), headers=_FRESH)

    async def alive(_: web.Request) -> web.Response:
        return web.Response(text="ok\n", headers=_FRESH)

    async def ready(_: web.Request) -> web.Response:
        problem = view().health.problem
        return web.Response(text=f"{problem or 'ready'}\n", status=503 if problem else 200, headers=_FRESH)

    app = web.Application()
    app.router.add_get("/", page)
    app.router.add_get("/api/status", status)
    app.router.add_get("/healthz", alive)
    app.router.add_get("/readyz", ready)
    app.router.add_get("/metrics", make_aiohttp_handler(registry))
    return app


@contextlib.asynccontextmanager
async def listening(app: web.Application, host: str, port: int) -> AsyncIterator[None]:
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, host, port).start()
        except OSError as error:
            raise MotifstreamError(
                f"cannot listen on {host}:{port}: {socket_cause(error)}; give another --listen"
            ) from None
        shown = f"[{host}]" if ":" in host else host
        log.info("status page and /metrics at http://%s:%d/", shown, runner.addresses[0][1])
        yield
    finally:
        await runner.cleanup()
