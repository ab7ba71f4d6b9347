"""`motifstream count`"""

from dataclasses import replace

from motifstream.cli.options import counting
from motifstream.cli.options.destination import OUTPUT, PLOT, check_destinations
from motifstream.cli.options.option import Settings
from motifstream.cli.options.reading import READING_OPTIONS

SUMMARY = "count motifs in files, exactly"
TAKES_FILES = True
OPTIONS = {
    "what to count": counting.FILE_MOTIF_OPTIONS,
    "input": READING_OPTIONS,
    "output": (counting.JSON, OUTPUT, PLOT),
    "running": (
        *counting.EXECUTOR_OPTIONS,
        counting.COUNTER,
        counting.WINDOW_FACTOR,
        replace(counting.BUDGET, default="0"),
        counting.SEED,
    ),
}


def run(settings: Settings) -> None:
    check_destinations(settings)
    plans = counting.plans_from(settings, estimator="overlap")

    from motifstream.cli.commands.files.shared import answer_files
    from motifstream.runtime.finite.planner import Goal

    answer_files(settings, plans, Goal())
