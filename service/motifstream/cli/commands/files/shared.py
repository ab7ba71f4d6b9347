"""What the commands that answer for files share: open them as a study, and say what the user should know."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager

from motifstream.analysis.labels import FileNodes
from motifstream.cli.options.counting import announce_compiling, executor_from
from motifstream.cli.options.option import Settings
from motifstream.cli.options.reading import open_files
from motifstream.cli.output.delivery import deliver
from motifstream.detection.ties import TieNotice
from motifstream.estimators.plan import Plan
from motifstream.library.progress import with_bar, without_bar
from motifstream.node_keys import NameBook
from motifstream.runtime.finite.planner import Goal
from motifstream.runtime.finite.study import Study, report_of
from motifstream.runtime.finite.watched import WatchedReplay
from motifstream.sources.files.spool import edge_batches


@contextmanager
def study_files(settings: Settings, plans: Sequence[Plan], keep_names: bool = False) -> Iterator[Study]:
    """Open the command's files and executor as a study. `keep_names` is for results that name nodes."""
    announce_compiling()
    names = NameBook()
    notice = TieNotice(plans[0].motifs, min(plan.delta_ns for plan in plans), plans[0].ties, say)
    with (
        open_files(settings, keep_names) as files,
        closing(executor_from(settings)) as executor,
        edge_batches(files, names) as batches,
    ):
        nodes = FileNodes(batches, names)
        replay = WatchedReplay(nodes if keep_names else batches, notice.watch)
        progress = with_bar if sys.stderr.isatty() else without_bar
        yield Study(replay, plans, executor, nodes.label, lambda: files.skipped, say, progress)


def answer_files(settings: Settings, plans: Sequence[Plan], goal: Goal) -> None:
    with study_files(settings, plans) as study:
        report = report_of(study, goal)
    deliver(report, settings)


def say(sentence: str) -> None:
    print(sentence, file=sys.stderr, flush=True)
