"""The service: edges from Kafka become estimates and alerts on /metrics."""

from motifstream.cli.connecting import CONNECTION_OPTIONS, TOPICS, connection_from, topics_from
from motifstream.cli.counting import JSON
from motifstream.cli.options import Option, Settings, whole_number
from motifstream.cli.reading import READING_OPTIONS
from motifstream.cli.serving import SERVING_OPTIONS, run_service
from motifstream.errors import MotifstreamError
from motifstream.units import SECOND, parse_duration


def _duration_or_off(text: str) -> int | None:
    return None if text == "off" else parse_duration(text)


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
    "event time": (
        Option(
            "--lateness",
            "how far out of order a partition may be; by format unless given",
            "D",
            parse_duration,
        ),
        Option(
            "--idle-timeout", "how long a quiet partition holds the others back", "D", parse_duration, "5s"
        ),
        Option(
            "--max-future", "skip edges this far ahead of the wall clock", "D|off", _duration_or_off, "30m"
        ),
        Option(
            "--buffer-limit", "skip new edges while this many are held", "EDGES", whole_number(1), "10000000"
        ),
    ),
    "state": (
        Option("--state-dir", "keep checkpoints here, and resume from them", "DIR"),
        Option(
            "--checkpoint-interval", "how often to save while anything changes", "D", parse_duration, "5s"
        ),
        Option("--accept-data-loss", "go on when unread messages were deleted or the topic was created anew"),
    ),
    "reading": READING_OPTIONS,
    **SERVING_OPTIONS,
}


def run(settings: Settings) -> None:
    from motifstream.cli.output import print_report
    from motifstream.sources.kafka.source import KafkaSource, Subscription

    subscription = Subscription(
        topic=",".join(topics_from(settings)),
        group=None if settings["group"] == "none" else settings["group"],
        from_latest=settings["from"] == "latest",
        until_end=settings["until_end"],
        idle_seconds=settings["idle_timeout"] / SECOND,
        accept_data_loss=settings["accept_data_loss"],
    )
    report = run_service(settings, KafkaSource(connection_from(settings), subscription))
    if report is not None:
        print_report(report, settings["json"])
    elif settings["until_end"]:
        raise MotifstreamError("stopped before the end of the topic")
