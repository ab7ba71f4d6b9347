"""Everything between the source and the executor. It does no I/O, and one thread at a time may use it."""

import logging
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from motifkernels.task import Counts
from motifstream.detection.tuning import Tuning
from motifstream.edges import State
from motifstream.estimators.cutter import WindowCutter
from motifstream.estimators.jobs import Job
from motifstream.estimators.plan import Plan
from motifstream.estimators.report import Report
from motifstream.runtime.serve.governor import Governor
from motifstream.runtime.serve.intake import Intake, IntakeSettings
from motifstream.runtime.serve.results import Results
from motifstream.sources.base import Fetch
from motifstream.state.fit import binding_settings
from motifstream.units import SECOND
from motifstream.views import IntakeView, ResultsView

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class PipelineSettings:
    source: str
    plan: Plan
    intake: IntakeSettings = field(default_factory=IntakeSettings)
    tuning: Tuning = field(default_factory=Tuning)
    # Whether a governor sets the sample rate, in place of the plan.
    governed: bool = False
    # How logs and views name a partition.
    label: Callable[[int], str] = str


class Pipeline:
    """Joins the intake to the results.

    `take` returns jobs, and `fold` must get their counts in the same order.
    """

    def __init__(self, settings: PipelineSettings, edges_per_task: int) -> None:
        self.settings = settings
        self.intake = Intake(settings.plan, settings.intake, edges_per_task, settings.label)
        self.results = Results(settings.plan, settings.tuning)
        self._governor = Governor(settings.plan.window_ns) if settings.governed else None
        self._edges_per_task = edges_per_task
        # The jobs whose counts have not come back, each with whether its windows are complete.
        self._unfolded: deque[tuple[Job, bool]] = deque()
        self._left_by_reset: list[Job] = []

    @property
    def unfolded_jobs(self) -> int:
        return len(self._unfolded)

    def take(self, fetch: Fetch, now: float) -> list[Job]:
        jobs = self.intake.take(fetch, now)
        if not self.results.backfill.is_over:
            self.results.backfill.note(
                fetch.progress, self.intake.newest_ns, self.intake.merger.lateness_ns, now
            )
        cut_short, self._left_by_reset = self._left_by_reset, []
        jobs = self._give_out(cut_short, is_whole=False) + self._give_out(jobs, is_whole=True)
        self.intake.prune_names([job.edges for job, _ in self._unfolded])
        return jobs

    def reset_watermark(self, now: float) -> None:
        """Start event time anew if the watermark has run ahead of the data or of this machine's time.

        The open windows are counted as they are. Totals and baselines stay. Call it before the first `take`.
        """
        merger = self.intake.merger
        merger.attend({}, int(now * SECOND), 0)
        if not merger.is_watermark_ahead:
            log.info("the watermark is ahead of neither the edges nor this machine, so it is not reset")
            return
        log.warning(
            "resetting the watermark from %.3f; totals and baselines stay", merger.watermark_ns / SECOND
        )
        self._left_by_reset = self.intake.cutter.flush()
        self.intake.cutter = WindowCutter(self.settings.plan, self._edges_per_task)
        merger.reset()
        self.results.rewind()

    def finish(self) -> list[Job]:
        """End the input, and return jobs for all remaining windows. No snapshot may follow."""
        whole, cut_short = self.intake.finish()
        return self._give_out(whole, is_whole=True) + self._give_out(cut_short, is_whole=False)

    def fold(self, counts: Counts, now: float, workers: int) -> None:
        """Add the counts of the oldest outstanding job to the totals, the detector and the governor."""
        job, is_whole = self._unfolded.popleft()
        self.results.fold(job, counts)
        if not is_whole:  # to the detector, a window that was cut short would look like a collapse
            return
        self.results.watch(job, counts, self.intake.names.name_of, now)
        if self._governor:
            self._governor.observe(job.windows, counts.seconds, workers)
            self.intake.cutter.sample_rate = self._governor.rate

    def report(self) -> Report:
        return self.results.totals.report(self.intake.merger.stats.accepted, self.intake.skipped)

    def views(self, now: float) -> tuple[IntakeView, ResultsView]:
        return self.intake.view(now), self.results.view(now)

    def progress(self) -> object:
        """Return a value that differs from an earlier one if there is something new to save."""
        merger = self.intake.merger
        return self.intake.position, merger.watermark_ns, merger.stats.accepted, len(merger)

    def begin_snapshot(self) -> State:
        """Return the first half of a checkpoint: the binding settings and the intake's state."""
        binding = binding_settings(self.settings.plan, self.settings.source)
        return {"settings": binding, "intake": self.intake.snapshot()}

    def complete_snapshot(self, begun: State) -> State:
        """Add the results' state, once exactly the jobs returned before `begin_snapshot` have been folded."""
        return begun | {"results": self.results.snapshot()}

    def restore(self, state: State) -> None:
        self.intake.restore(state["intake"])
        self.results.restore(state["results"])

    def _give_out(self, jobs: list[Job], is_whole: bool) -> list[Job]:
        self._unfolded += [(job, is_whole) for job in jobs]
        return jobs
