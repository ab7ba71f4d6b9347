"""Everything between the source and the executor. It does no I/O, and one thread at a time may use it."""

from collections import deque
from dataclasses import dataclass, field

from motifkernels.task import Counts
from motifstream.detection.tuning import Tuning
from motifstream.edges import State
from motifstream.estimators.jobs import Job
from motifstream.estimators.plan import Plan
from motifstream.estimators.report import Report
from motifstream.metrics.views import IntakeView, ResultsView
from motifstream.runtime.serve.governor import Governor
from motifstream.runtime.serve.intake import Admission, Intake
from motifstream.runtime.serve.results import Results
from motifstream.sources.base import Fetch
from motifstream.state.fit import binding_settings


@dataclass(frozen=True)
class Recipe:
    source: str
    plan: Plan
    admission: Admission = field(default_factory=Admission)
    tuning: Tuning = field(default_factory=Tuning)
    # Whether a governor sets the sample rate, in place of the plan.
    governed: bool = False


class Pipeline:
    """`take` gives out jobs, and `fold` wants their counts back in the same order."""

    def __init__(self, recipe: Recipe, edges_per_task: int) -> None:
        self.recipe = recipe
        self.intake = Intake(recipe.plan, recipe.admission, edges_per_task)
        self.results = Results(recipe.plan, recipe.tuning)
        self._governor = Governor(recipe.plan.window_ns) if recipe.governed else None
        self._unfolded: deque[Job] = deque()
        self._cut_short: list[Job] = []

    def take(self, fetch: Fetch, now: float) -> list[Job]:
        jobs = self.intake.take(fetch, now)
        self._unfolded += jobs
        self.intake.prune_names([job.edges for job in self._unfolded])
        return jobs

    def finish(self) -> list[Job]:
        """The jobs of all that is left. No snapshot may follow."""
        whole, self._cut_short = self.intake.finish()
        self._unfolded += whole + self._cut_short
        return whole + self._cut_short

    def fold(self, counts: Counts, now: float, workers: int) -> None:
        # To the detector, a window that the end of the input has cut short would look like a collapse.
        is_whole = len(self._unfolded) > len(self._cut_short)
        job = self._unfolded.popleft()
        self.results.fold(job, counts)
        if is_whole:
            self.results.watch(job, counts, self.intake.names.name_of, now)
        if self._governor:
            self._governor.observe(job.windows, counts.seconds, workers)
            self.intake.cutter.sample_rate = self._governor.rate

    def report(self) -> Report:
        return self.results.totals.report(self.intake.merger.tally.accepted, self.intake.skipped)

    def views(self, now: float) -> tuple[IntakeView, ResultsView]:
        return self.intake.view(), self.results.view(now)

    def progress(self) -> object:
        """Differs from an earlier value if there is something new to save."""
        merger = self.intake.merger
        return self.intake.position, merger.watermark_ns, merger.tally.accepted, len(merger)

    def begin_snapshot(self) -> State:
        settings = binding_settings(self.recipe.plan, self.recipe.source)
        return {"settings": settings, "intake": self.intake.snapshot()}

    def complete_snapshot(self, begun: State) -> State:
        """Call it when the jobs given out before `begin_snapshot` are folded, and none after."""
        return begun | {"results": self.results.snapshot()}

    def restore(self, state: State) -> None:
        self.intake.restore(state["intake"])
        self.results.restore(state["results"])
