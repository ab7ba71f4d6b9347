"""The read-only HTTP side of the service."""

import json
from collections.abc import Callable

from aiohttp import web
from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.aiohttp import make_aiohttp_handler

from motifstream.metrics.collector import ServiceCollector
from motifstream.metrics.status import status_of
from motifstream.views import ServiceView
from motifstream.web.downloads import Episode, episode_csv, episode_json
from motifstream.web.page import status_html
from motifstream.web.report import episode_html

_FRESH = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}
_DOWNLOADS = {"csv": ("text/csv", episode_csv), "json": ("application/json", episode_json)}


def application(view: Callable[[], ServiceView], external_url: str | None = None) -> web.Application:
    """Build the HTTP application, whose handlers call `view` for the service's latest state.

    `external_url` is where a person's browser reaches this service, for the links in notifications.
    """
    registry = CollectorRegistry()
    registry.register(ServiceCollector(view, external_url))
    ProcessCollector(registry=registry)

    async def page(_: web.Request) -> web.Response:
        return web.Response(text=status_html(), content_type="text/html", headers=_FRESH)

    async def status(_: web.Request) -> web.Response:
        return web.json_response(text=json.dumps(status_of(view())), headers=_FRESH)

    async def episode_page(request: web.Request) -> web.Response:
        now = view()
        episode = now.results.episodes.get(request.match_info["id"])
        html = episode_html(now.source, now.results.detection, episode)
        return web.Response(
            text=html, content_type="text/html", status=200 if episode else 404, headers=_FRESH
        )

    async def download(request: web.Request) -> web.Response:
        episode: Episode | None = view().results.episodes.get(request.match_info["id"])
        if episode is None:
            return web.Response(text="this service holds no such episode\n", status=404, headers=_FRESH)
        content_type, write = _DOWNLOADS[request.match_info["format"]]
        return web.Response(text=write(episode), content_type=content_type, headers=_FRESH)

    async def alive(_: web.Request) -> web.Response:
        return web.Response(text="ok\n", headers=_FRESH)

    async def ready(_: web.Request) -> web.Response:
        problem = view().health.problem
        return web.Response(text=f"{problem or 'ready'}\n", status=503 if problem else 200, headers=_FRESH)

    app = web.Application()
    app.router.add_get("/", page)
    app.router.add_get("/api/status", status)
    app.router.add_get(r"/episodes/{id:\w+}", episode_page)
    app.router.add_get(r"/episodes/{id:\w+}.{format:csv|json}", download)
    app.router.add_get("/healthz", alive)
    app.router.add_get("/readyz", ready)
    app.router.add_get("/metrics", make_aiohttp_handler(registry))
    return app
