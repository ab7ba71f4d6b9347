"""`motifstream timeline`"""

from motifstream.cli.options import counting
from motifstream.cli.options.destination import OUTPUT, PLOT, check_destinations
from motifstream.cli.options.option import Option, Settings
from motifstream.cli.options.reading import READING_OPTIONS
from motifstream.library.plans import for_analysis
from motifstream.units import parse_duration

EVERY = Option(
    "--every",
    "the length of a period, such as 1m or 1d; an instance belongs to that of its last edge",
    "PERIOD",
    parse_duration,
    required=True,
)

SUMMARY = "count motifs for each period of time, exactly"
TAKES_FILES = True
OPTIONS = {
    "what to count": (*counting.FILE_MOTIF_OPTIONS, EVERY),
    "input": READING_OPTIONS,
    "output": (counting.JSON, OUTPUT, PLOT),
    "running": counting.EXECUTOR_OPTIONS,
}


def run(settings: Settings) -> None:
    check_destinations(settings)
    plans = for_analysis(counting.plans_from(settings))

    from motifstream.cli.commands.files.shared import study_files
    from motifstream.cli.output.delivery import deliver
    from motifstream.runtime.finite.analyses import timeline_of

    with study_files(settings, plans) as study:
        table = timeline_of(study, settings["every"])
    deliver(table, settings)
