"""The read-only HTTP side of a packer."""

from aiohttp import web
from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.aiohttp import make_aiohttp_handler

from motifstream.metrics.pack import PackMetrics


def pack_application(metrics: PackMetrics) -> web.Application:
    registry = CollectorRegistry()
    registry.register(metrics)
    ProcessCollector(registry=registry)

    async def alive(_: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    async def ready(_: web.Request) -> web.Response:
        if problem := metrics.why_not_ready():
            return web.Response(text=f"{problem}\n", status=503)
        return web.Response(text=f"packing the partitions {metrics.partitions}\n")

    app = web.Application()
    app.router.add_get("/", ready)
    app.router.add_get("/healthz", alive)
    app.router.add_get("/readyz", ready)
    app.router.add_get("/metrics", make_aiohttp_handler(registry))
    return app
