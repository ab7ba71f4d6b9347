"""Keeps the counters from stepping back after a crash, which Prometheus would take for a reset.

No counter is shown before it is on disk. After a restart each stays at its saved value until reading again
from the checkpoint has passed it. Records are the sum of the counters shown, so they always add up.
"""

import logging
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from motifstream.edges import State
from motifstream.estimators.report import Estimate
from motifstream.runtime.threads import Worker
from motifstream.state.ledger import CounterFiles
from motifstream.state.store import Store
from motifstream.views import IntakeView, ResultsView

log = logging.getLogger(__name__)

Views = tuple[IntakeView, ResultsView]

# The fields of each view that are counters, or counters by label.
_INTAKE_COUNTERS = ("messages", "edges", "skipped", "lateness_sum")
_RESULTS_COUNTERS = ("windows_counted", "windows_skipped", "sampled_searches", "alerts")


class Published:
    """Saves counters before they are shown, and holds them at the last run's values until they catch up.

    Without a store, every start is a true reset and the views pass unchanged.
    """

    def __init__(self, store: Store | None) -> None:
        self._files = CounterFiles(store.directory) if store else None
        if store and self._files and not store.has_checkpoint:
            self._files.clear()
        self._floor: State = self._files.load() if self._files else {}
        self._saved = self._floor
        self._writer = Worker("counters")
        self._has_failed = False

    def no_lower(self, intake: IntakeView, results: ResultsView) -> Views:
        """The views, with no counter below what the last run showed."""
        if not (floor := self._floor):
            return intake, results
        buckets = zip(intake.lateness_buckets, floor["lateness_buckets"], strict=True)
        intake = replace(
            intake,
            **_highest(intake, _INTAKE_COUNTERS, floor),
            lateness_buckets=[(bound, max(count, shown)) for (bound, count), shown in buckets],
        )
        return intake, replace(
            results,
            **_highest(results, _RESULTS_COUNTERS, floor),
            estimates=[_higher(estimate, floor["estimates"]) for estimate in results.estimates],
            # This one is in no checkpoint: it is the time of this process.
            counting_seconds=results.counting_seconds + floor["counting_seconds"],
        )

    async def record(self, intake: IntakeView, results: ResultsView) -> Views:
        """Save the views' counters, and return the views to show.

        If saving fails, they are shown all the same.
        """
        views = self.no_lower(intake, results)
        if self._files and (counters := _counters_of(*views)) != self._saved:
            try:
                await self._writer.run(self._files.save, counters)
            except OSError as error:
                if not self._has_failed:
                    log.warning(
                        "cannot save the counters, so a crash would set them back: %s", error.strerror
                    )
                self._has_failed = True
            else:
                self._saved, self._has_failed = counters, False
        return views

    def close(self) -> None:
        self._writer.close()


def _counters_of(intake: IntakeView, results: ResultsView) -> State:
    return {
        **{name: getattr(intake, name) for name in _INTAKE_COUNTERS},
        **{name: getattr(results, name) for name in _RESULTS_COUNTERS},
        "lateness_buckets": [count for _, count in intake.lateness_buckets],
        "counting_seconds": results.counting_seconds,
        "estimates": {
            e.pattern: {"value": e.value, "low": e.low, "high": e.high, "exact": e.exact}
            for e in results.estimates
        },
    }


def _highest(view: object, names: tuple[str, ...], floor: State) -> dict[str, Any]:
    """Return the named counters of a view, each raised to at least its value in `floor`."""

    def higher(now: Any, shown: Any) -> Any:
        if isinstance(now, Mapping):
            return {label: max(count, shown.get(label, 0)) for label, count in now.items()}
        return max(now, shown)

    return {name: higher(getattr(view, name), floor[name]) for name in names}


def _higher(estimate: Estimate, shown: State) -> Estimate:
    """Return the estimate, or the one last shown if that was higher, together with its own interval."""
    earlier = shown.get(estimate.pattern)
    return replace(estimate, **earlier) if earlier and earlier["value"] > estimate.value else estimate
