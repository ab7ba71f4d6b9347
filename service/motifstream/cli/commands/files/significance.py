"""`motifstream significance`"""

from motifstream.cli.options import counting
from motifstream.cli.options.destination import OUTPUT, PLOT, check_destinations
from motifstream.cli.options.option import Option, Settings, whole_number
from motifstream.cli.options.reading import READING_OPTIONS
from motifstream.library.plans import DEFAULT_SHUFFLES, for_analysis

NULL = Option(
    "--null",
    "shuffle deals the times out anew over all edges; shift moves each pair's edges together, bursts and all",
    default="shuffle",
    choices=("shuffle", "shift"),
)
SHUFFLES = Option(
    "--shuffles", "how many random networks to count", "N", whole_number(2, 10**6), str(DEFAULT_SHUFFLES)
)

SUMMARY = "compare motif counts with those of random networks"
TAKES_FILES = True
OPTIONS = {
    "what to count": counting.FILE_MOTIF_OPTIONS,
    "the random networks": (NULL, SHUFFLES, counting.SEED),
    "input": READING_OPTIONS,
    "output": (counting.JSON, OUTPUT, PLOT),
    "running": counting.EXECUTOR_OPTIONS,
}


def run(settings: Settings) -> None:
    check_destinations(settings)
    plans = for_analysis(counting.plans_from(settings))

    from motifstream.cli.commands.files.shared import say, study_files
    from motifstream.cli.output.delivery import deliver
    from motifstream.runtime.finite.analyses import significance_of

    with study_files(settings, plans) as study:
        table = significance_of(study, settings["null"], settings["shuffles"])
    if settings["seed"] is None:
        say(f"--seed {table.seed} repeats this run")
    deliver(table, settings)
