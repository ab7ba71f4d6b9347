"""`motifstream estimate`"""

from motifstream.cli.options import counting
from motifstream.cli.options.destination import OUTPUT, PLOT, check_destinations
from motifstream.cli.options.option import Option, Settings, positive_number
from motifstream.cli.options.reading import READING_OPTIONS
from motifstream.units import parse_share

ERROR = Option(
    "--error",
    "find a cheap plan whose 95% intervals are within this share; 5% unless a plan is given",
    "SHARE",
    parse_share,
    contradicts=("estimator", "shifts", "sample_rate", "budget", "r"),
)
R = Option(
    "-r",
    "the paper's r: count about R windows of each grid",
    "R",
    positive_number,
    contradicts=("sample_rate",),
)
PLAN_OPTIONS = tuple(option for option in counting.SAMPLING_OPTIONS if option is not counting.SEED)

SUMMARY = "estimate motif counts in files, with 95% intervals"
TAKES_FILES = True
OPTIONS = {
    "what to count": counting.FILE_MOTIF_OPTIONS,
    "accuracy": (ERROR, counting.SEED),
    "or a plan of your own": (*PLAN_OPTIONS, R),
    "input": READING_OPTIONS,
    "output": (counting.JSON, OUTPUT, PLOT),
    "running": (*counting.EXECUTOR_OPTIONS, counting.COUNTER),
}


def run(settings: Settings) -> None:
    check_destinations(settings)
    plans = counting.plans_from(settings)

    from motifstream.cli.commands.files.shared import answer_files
    from motifstream.runtime.finite.planner import Goal

    chosen = [option.name for option in PLAN_OPTIONS if option.name in settings.given]
    answer_files(settings, plans, Goal.of(settings["error"], settings["r"], chosen))
