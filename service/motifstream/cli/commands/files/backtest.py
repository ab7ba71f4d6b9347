"""The anomaly detector, run over files."""

import sys
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from motifstream.cli.options import counting
from motifstream.cli.options.detection import DETECTION_OPTIONS, tuning_from
from motifstream.cli.options.option import Option, Settings
from motifstream.cli.options.reading import READING_OPTIONS, open_files
from motifstream.errors import MotifstreamError, UsageError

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
    "output": (
        Option("--json", "print a line of JSON for each scored window, not only the alerts"),
        Option(
            "--report", "also write the episodes and their evidence as one self-contained page", "FILE.html"
        ),
    ),
}


def run(settings: Settings) -> None:
    # The detector reads only the first grid, so the others need not be counted.
    plan, tuning = counting.plan_from(settings, shifts=1), tuning_from(settings)

    from motifstream.detection.ties import TieNotice
    from motifstream.node_keys import NameBook
    from motifstream.ordering.replay import Replay
    from motifstream.runtime.finite.backtest import backtest, windows_of
    from motifstream.sources.files.spool import edge_batches

    report = settings["report"]
    if report is not None:
        _check_report_path(Path(report), settings.files)
    counting.announce_compiling()
    names, notices = NameBook(), list[str]()
    ties = TieNotice(plan.motifs, plan.delta_ns, plan.ties, notices.append)
    with (
        open_files(settings) as files,
        closing(counting.executor_from(settings)) as executor,
        edge_batches(files, names) as batches,
    ):
        result = Replay(batches).run(
            lambda edges: backtest(
                windows_of(edges, plan, executor), plan, tuning, names.name_of, ties, report is not None
            )
        )
    if report is not None:
        _write_report(Path(report), result, ", ".join(Path(file).name for file in settings.files))
    alerts = (line for verdict in result.verdicts.values() for line in verdict.lines())
    sys.stdout.writelines(f"{line}\n" for line in (result.json_lines() if settings["json"] else alerts))
    sys.stdout.flush()
    print(result.summary(suggest_ties=not notices), *notices, sep="\n", file=sys.stderr)


def _check_report_path(path: Path, inputs: Sequence[str]) -> None:
    """Refuse an unusable --report path now, before the work that may take long."""
    if path.is_dir() or not path.parent.is_dir():
        raise UsageError(f"--report: {path} must be a file in a folder that exists")
    if any(path.resolve() == Path(file).resolve() for file in inputs):
        raise UsageError(f"--report: {path} is also an input, and would be overwritten")


def _write_report(path: Path, result: "Backtest", title: str) -> None:
    from motifstream.web.report import report_html

    episodes = list(result.detector.episodes_with_evidence().values())
    page = report_html(title, result.detector.status(), episodes, result.summary())
    try:
        path.write_text(page, encoding="utf-8", errors="replace")
    except OSError as error:
        raise MotifstreamError(f"cannot write the report {path}: {error.strerror}") from None
