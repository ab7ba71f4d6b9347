"""What serve and demo share: their options, and the wiring of a source to the service."""

import contextlib
import gc
import logging
import re
import signal
import socket
import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from motifstream.cli.options import counting, event_time
from motifstream.cli.options.detection import DETECTION_OPTIONS, tuning_from
from motifstream.cli.options.option import Option, Settings
from motifstream.cli.options.reading import reading_from
from motifstream.cli.output.log import LOG_OPTIONS, start_logging
from motifstream.errors import UsageError
from motifstream.units import SECOND, parse_share

if TYPE_CHECKING:
    from motifstream.estimators.report import Report
    from motifstream.runtime.serve.pipeline import Pipeline, PipelineSettings
    from motifstream.runtime.serve.service import Service
    from motifstream.sources.base import Source
    from motifstream.state.store import Store

log = logging.getLogger(__name__)

_ADDRESS = re.compile(r"(?:(?:\[([0-9a-fA-F:.]+)\]|([\w.-]*)):)?([0-9]{1,5})")


def listen_address(text: str) -> tuple[str, int]:
    """Parse HOST:PORT. A port alone means the loopback address."""
    match = _ADDRESS.fullmatch(text)
    if not match or int(match[3]) >= 2**16:
        raise ValueError(f"{text!r} is not HOST:PORT, such as 127.0.0.1:9464")
    return match[1] or match[2] or "127.0.0.1", int(match[3])


def external_url(text: str) -> str:
    if not re.fullmatch(r"https?://[^\s/?#@]+(/[^\s?#]*)?", text):
        raise ValueError(
            f"{text!r} is not a URL such as https://motifs.example.com, without a user, a query or a fragment"
        )
    return text


def _share_or_auto(text: str) -> float | None:
    return None if text == "auto" else parse_share(text)


LISTEN = Option(
    "--listen", "where to serve HTTP; port 0 picks a free one", "H:P", listen_address, "127.0.0.1:9464"
)
EXTERNAL_URL = Option(
    "--external-url", "where a browser reaches this service, for the links in alerts", "URL", external_url
)
_SAMPLE_RATE = replace(
    counting.SAMPLE_RATE,
    help="the share of the edges that each grid counts; auto counts all that the workers can keep pace with",
    metavar="F|auto",
    parse=_share_or_auto,
    default="auto",
    same_as_default=(),
)

SERVING_OPTIONS = {
    "motifs": counting.MOTIF_OPTIONS,
    "sampling": tuple(_SAMPLE_RATE if o is counting.SAMPLE_RATE else o for o in counting.SAMPLING_OPTIONS),
    "detection": DETECTION_OPTIONS,
    "running": (LISTEN, EXTERNAL_URL, *counting.EXECUTOR_OPTIONS, *LOG_OPTIONS),
}


def run_service(settings: Settings, source: "Source") -> "Report | None":
    """Serve until a signal arrives, or until the source ends, in which case a report is returned.

    `demo` has no options for reading or event time, so those are looked up with a default.
    """
    import asyncio

    from motifkernels.compiler.events import on_compile
    from motifstream.runtime.serve.checkpoints import Checkpoints
    from motifstream.runtime.serve.service import Service
    from motifstream.state.store import Store

    start_logging(settings)
    on_compile(lambda: log.info("compiling the code that this run needs; it is cached for later runs"))
    pipeline_settings = _pipeline_settings_from(settings, source)
    with contextlib.ExitStack() as stack:
        directory = settings.values.get("state_dir")
        store = stack.enter_context(contextlib.closing(Store(Path(directory)))) if directory else None
        executor = stack.enter_context(contextlib.closing(counting.executor_from(settings)))
        pipeline = _resumed(pipeline_settings, store, executor.edges_per_task, "seed" in settings.given)
        if settings.values.get("reset_watermark"):
            pipeline.reset_watermark(time.time())
        source.resume(pipeline.intake.position)
        interval = settings.values.get("checkpoint_interval", 5 * SECOND) / SECOND
        service = Service(source, pipeline, executor, Checkpoints(store, interval, source.commit))
        _tune_interpreter()
        serving = _serve(service, *_address_from(settings), settings["external_url"])
        # asyncio.run would wait, with no deadline, for whatever a Kafka client has left running.
        return asyncio.new_event_loop().run_until_complete(serving)


def _address_from(settings: Settings) -> tuple[str, int]:
    """Return where to listen. With --until-end, a free port is taken if the default one is in use."""
    host, port = settings["listen"]
    if settings.values.get("until_end") and "listen" not in settings.given:
        try:
            socket.create_server((host, port)).close()
        except OSError:
            port = 0
    return host, port


def _pipeline_settings_from(settings: Settings, source: "Source") -> "PipelineSettings":
    from motifstream.formats.reading import Reading
    from motifstream.runtime.serve.intake import IntakeSettings
    from motifstream.runtime.serve.pipeline import PipelineSettings

    given = settings.values
    reading = reading_from(settings) if "format" in given else Reading()
    intake = IntakeSettings(reading, given.get("lateness"), event_time.limits_from(settings))
    plan, is_governed = counting.plan_from(settings), settings["sample_rate"] is None
    return PipelineSettings(source.name, plan, intake, tuning_from(settings), is_governed, source.label)


def _resumed(
    pipeline_settings: "PipelineSettings", store: "Store | None", edges_per_task: int, seed_given: bool
) -> "Pipeline":
    """Return a pipeline restored from the store's newest checkpoint, or a new one if there is none."""
    from motifstream.runtime.serve.pipeline import Pipeline
    from motifstream.state.fit import fit_plan

    saved = store.load() if store else None
    if not store or not saved:
        return Pipeline(pipeline_settings, edges_per_task)
    if "settings" not in saved:
        raise UsageError(f"{store.directory} holds the state of demo --print: give another --state-dir")
    plan = fit_plan(pipeline_settings.plan, pipeline_settings.source, saved["settings"], seed_given)
    pipeline = Pipeline(replace(pipeline_settings, plan=plan), edges_per_task)
    pipeline.restore(saved)
    log.info("resuming from a checkpoint of %d edges", pipeline.intake.merger.stats.accepted)
    return pipeline


def _tune_interpreter() -> None:
    # A thread that comes back from a kernel waits this long for the GIL, by default 5 ms each time.
    sys.setswitchinterval(0.0005)
    # Otherwise each full collection would stall the loop while it searches everything loaded so far.
    gc.freeze()


async def _serve(service: "Service", host: str, port: int, url: str | None) -> "Report | None":
    import asyncio

    from motifstream.web.listener import listening
    from motifstream.web.server import application

    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, service.stop)
    async with listening(application(service.view, url), host, port):
        return await service.run()
