"""The read-only HTTP side of a packer."""

from aiohttp import web
from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.aiohttp import make_aiohttp_handler

from motifstream.metrics.pack import PackTally


def pack_application(tally: PackTally) -> web.Application:
    registry = CollectorRegistry()
    registry.register(tally)
    ProcessCollector(registry=registry)

    async def alive(_: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    async def ready(_: web.Request) -> web.Response:
        if problem := tally.why_not_ready():
            return web.Response(text=f"{problem}\n", status=503)
        return web.Response(text=f"packing the partitions {tally.partitions}\n")

    app = web.Application()
    app.router.add_get("/", ready)
    app.router.add_get("/healthz", alive)
    app.router.add_get("/readyz", ready)
    app.router.add_get("/metrics", make_aiohttp_handler(registry))
    return app
