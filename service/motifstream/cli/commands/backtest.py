"""The anomaly detector, run over files."""

import json
import sys
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING

from motifstream.cli import counting
from motifstream.cli.detecting import DETECTION_OPTIONS, tuning_from
from motifstream.cli.options import Option, Settings
from motifstream.cli.reading import READING_OPTIONS, open_files

if TYPE_CHECKING:
    from motifstream.runtime.finite.backtest import Backtest

SUMMARY = "run the anomaly detector over files, to tune it before it pages anyone"
TAKES_FILES = True
OPTIONS = {
    "what to count": counting.MOTIF_OPTIONS,
    "detection": DETECTION_OPTIONS,
    # Exact counts in windows that start on round times, so that two runs differ only by their settings.
    "sampling": (
        replace(counting.ESTIMATOR, default="overlap"),
        counting.WINDOW_FACTOR,
        counting.SAMPLE_RATE,
        replace(counting.SEED, help="chooses the shifts and the samples", default="0"),
        counting.BUDGET,
    ),
    "input": READING_OPTIONS,
    "running": counting.EXECUTOR_OPTIONS,
    "output": (Option("--json", "print a line of JSON for each scored window, not only the alerts"),),
}


def run(settings: Settings) -> None:
    # The detector reads only the first grid, so the others need not be counted.
    plan, tuning = counting.plan_from(settings, shifts=1), tuning_from(settings)

    from motifstream.node_keys import NameBook
    from motifstream.ordering.replay import Replay
    from motifstream.runtime.finite.backtest import backtest
    from motifstream.sources.files.spool import edge_batches

    counting.announce_compiling()
    names = NameBook()
    with (
        open_files(settings) as files,
        closing(counting.executor_from(settings)) as executor,
        edge_batches(files, names) as batches,
    ):
        result = Replay(batches).run(lambda edges: backtest(edges, plan, tuning, executor, names.name_of))
    _print(result, settings["json"])


def _print(result: "Backtest", as_json: bool) -> None:
    for verdict in result.verdicts:
        if as_json:
            print(json.dumps(verdict.as_json()))
        elif verdict.alert:
            print(verdict.describe())
    sys.stdout.flush()
    print(result.summary(), file=sys.stderr)
