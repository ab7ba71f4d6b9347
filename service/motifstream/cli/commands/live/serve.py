"""The service: edges from Kafka become estimates and alerts on /metrics."""

from motifstream.cli.commands.live.shared import SERVING_OPTIONS, run_service
from motifstream.cli.options.connection import CONNECTION_OPTIONS, TOPICS, connection_from, topics_from
from motifstream.cli.options.counting import JSON
from motifstream.cli.options.event_time import EVENT_TIME_OPTIONS, STATE_OPTIONS, idle_seconds_from
from motifstream.cli.options.option import Option, Settings
from motifstream.cli.options.reading import READING_OPTIONS
from motifstream.errors import MotifstreamError

SUMMARY = "count the edges of a Kafka topic, and serve the estimates to Prometheus"
TAKES_FILES = False
OPTIONS = {
    "Kafka": (
        TOPICS,
        *CONNECTION_OPTIONS,
        Option(
            "--from", "where to start with no saved state", default="earliest", choices=("earliest", "latest")
        ),
        Option("--until-end", "read what the topic holds now, print the estimates and exit"),
        JSON,
        Option(
            "--group",
            "the consumer group that shows the offsets to lag tools, or none",
            "G",
            str,
            "motifstream",
        ),
    ),
    "event time": EVENT_TIME_OPTIONS,
    "state": (
        *STATE_OPTIONS,
        Option("--accept-data-loss", "go on when unread messages were deleted or the topic was created anew"),
    ),
    "reading": READING_OPTIONS,
    **SERVING_OPTIONS,
}


def run(settings: Settings) -> None:
    from motifstream.cli.output.report import print_report
    from motifstream.sources.kafka.source import KafkaSource, Subscription

    subscription = Subscription(
        topic=",".join(topics_from(settings)),
        group=None if settings["group"] == "none" else settings["group"],
        from_latest=settings["from"] == "latest",
        until_end=settings["until_end"],
        idle_seconds=idle_seconds_from(settings),
        accept_data_loss=settings["accept_data_loss"],
    )
    report = run_service(settings, KafkaSource(connection_from(settings), subscription))
    if report is not None:
        print_report(report, settings["json"])
    elif settings["until_end"]:
        raise MotifstreamError("stopped before the end of the topic")
