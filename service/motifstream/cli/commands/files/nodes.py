"""`motifstream nodes`"""

from motifstream.cli.options import counting
from motifstream.cli.options.destination import OUTPUT, check_destinations
from motifstream.cli.options.option import Option, Settings, whole_number
from motifstream.cli.options.reading import RAW_NAMES, READING_OPTIONS
from motifstream.library.plans import for_analysis

TOP = Option(
    "--top",
    "only the N nodes with the most instances in each role",
    "N",
    whole_number(1),
    contradicts=("wide",),
)
WIDE = Option("--wide", "a row for every node and a column for each motif and role, as features for a model")

SUMMARY = "count motifs for each node and role, exactly"
TAKES_FILES = True
OPTIONS = {
    "what to count": counting.FILE_MOTIF_OPTIONS,
    "input": READING_OPTIONS,
    "output": (TOP, WIDE, counting.JSON, OUTPUT, RAW_NAMES),
    "running": counting.EXECUTOR_OPTIONS,
}


def run(settings: Settings) -> None:
    check_destinations(settings)
    plans = for_analysis(counting.plans_from(settings))

    from motifstream.cli.commands.files.shared import study_files
    from motifstream.cli.output.delivery import deliver
    from motifstream.runtime.finite.analyses import nodes_of

    with study_files(settings, plans, keep_names=True) as study:
        table = nodes_of(study, settings["top"], settings["wide"])
    deliver(table, settings)
