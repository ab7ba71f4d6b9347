"""What `count` and `estimate` share: read the files, answer, print."""

from contextlib import closing
from dataclasses import replace

from motifstream.cli.counting import announce_compiling, executor_from
from motifstream.cli.options import Settings
from motifstream.cli.output import print_report
from motifstream.cli.reading import open_files
from motifstream.estimators.plan import Plan
from motifstream.node_keys import NameBook
from motifstream.ordering.replay import Replay
from motifstream.runtime.finite.planner import Wish, fulfil
from motifstream.sources.files.spool import edge_batches


def answer_files(settings: Settings, plan: Plan, wish: Wish) -> None:
    announce_compiling()
    with open_files(settings, keep_names=False) as files, closing(executor_from(settings)) as executor:
        with edge_batches(files, NameBook()) as batches:
            report = fulfil(wish, Replay(batches), plan, executor)
        skips = {reason: count for reason, count in files.skipped.items() if count}
    print_report(replace(report, skipped={**report.skipped, **skips}), settings["json"])
