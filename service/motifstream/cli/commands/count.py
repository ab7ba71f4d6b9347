"""`motifstream count`"""

from dataclasses import replace

from motifstream.cli import counting
from motifstream.cli.options import Settings
from motifstream.cli.reading import READING_OPTIONS

SUMMARY = "count motifs in files, exactly"
TAKES_FILES = True
OPTIONS = {
    "what to count": counting.FILE_MOTIF_OPTIONS,
    "input": READING_OPTIONS,
    "output": (counting.JSON,),
    "running": (
        *counting.EXECUTOR_OPTIONS,
        counting.COUNTER,
        counting.WINDOW_FACTOR,
        replace(counting.BUDGET, default="0"),
        counting.SEED,
    ),
}


def run(settings: Settings) -> None:
    plan = counting.plan_from(settings, estimator="overlap")

    from motifstream.cli.answering import answer_files
    from motifstream.runtime.finite.planner import Wish

    answer_files(settings, plan, Wish())
