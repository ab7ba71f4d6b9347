"""`motifstream instances`"""

from itertools import chain

from motifstream.cli.options import counting
from motifstream.cli.options.destination import OUTPUT, check_destinations
from motifstream.cli.options.option import Option, Settings, whole_number
from motifstream.cli.options.reading import RAW_NAMES, READING_OPTIONS
from motifstream.library.moments import parse_moment
from motifstream.library.plans import DEFAULT_INSTANCE_LIMIT, for_analysis

SELECTING_OPTIONS = (
    Option("--node", "only instances that this node takes part in", "N"),
    Option(
        "--since", "only those that end at this time or later: 2026-03-01T14:05, or epoch seconds", "TIME"
    ),
    Option("--until", "only those that end before this time", "TIME"),
    Option("--limit", "stop after this many; 0 lists all", "K", whole_number(0), str(DEFAULT_INSTANCE_LIMIT)),
)

SUMMARY = "list the edges of each instance, as lines of JSON"
TAKES_FILES = True
OPTIONS = {
    "what to list": (*counting.FILE_MOTIF_OPTIONS, *SELECTING_OPTIONS),
    "input": READING_OPTIONS,
    "output": (OUTPUT, RAW_NAMES),
    "running": counting.EXECUTOR_OPTIONS,
}


def run(settings: Settings) -> None:
    check_destinations(settings)
    plans = for_analysis(counting.plans_from(settings))
    texts = settings["since"], settings["until"]
    span = [None if text is None else parse_moment(text, settings["timezone"]) for text in texts]

    from motifstream.analysis.instance_table import InstanceEdges
    from motifstream.cli.commands.files.shared import study_files
    from motifstream.cli.output.delivery import is_json, write_columns, write_texts
    from motifstream.node_keys import key_of
    from motifstream.runtime.finite.listing import InstanceStream, Selection

    node, path = settings["node"], settings["output"]
    selection = Selection(settings["limit"], None if node is None else key_of(node), *span)
    with study_files(settings, plans, keep_names=True) as study:
        parts = InstanceStream(study, selection)
        if path is None or is_json(path):
            write_texts(path, (part.json_lines(study.motifs, study.label, len(plans) > 1) for part in parts))
        else:
            # The empty part at the end gives a result without instances its columns.
            padded = chain(parts, [InstanceEdges.concat([])])
            write_columns(
                path, (part.columns(study.motifs, study.label) for part in padded), settings["raw_names"]
            )
