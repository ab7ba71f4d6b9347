"""Drives a Pipeline by hand, with no broker, no threads and no clock."""

from motifkernels.counting import count_task
from motifkernels.motif import parse_motifs
from motifstream.estimators.plan import DEFAULT_BUDGET, Plan
from motifstream.runtime.serve.intake import IntakeSettings
from motifstream.runtime.serve.pipeline import Pipeline, PipelineSettings
from motifstream.sources.base import Batch, Fetch, Progress
from motifstream.units import SECOND

# The plan that traffic.REPEATABLE asks for.
PLAN = Plan(parse_motifs(["ping-pong", "fan-out"]), SECOND, seed=7, sample_rate=0.5, budget=DEFAULT_BUDGET)
NOW = 1_800_000_000.0


def pipeline_for(plan=PLAN, source="edges", **admission):
    return Pipeline(
        PipelineSettings(source, plan, IntakeSettings(**{"lateness_ns": SECOND, **admission})), 1000
    )


def fetch_of(messages, first_offset=0):
    batch = Batch.of(0, messages, range(first_offset, first_offset + len(messages)))
    return Fetch([batch], {0: Progress()}, {"next": first_offset + len(messages)})


def count(pipeline, jobs, now=NOW):
    for job in jobs:
        pipeline.fold(count_task(job.task), now, 1)


def feed(pipeline, messages, now=NOW):
    count(pipeline, pipeline.take(fetch_of(messages, pipeline.intake.position.get("next", 0)), now), now)


def snapshot_of(pipeline):
    return pipeline.complete_snapshot(pipeline.begin_snapshot())


def final_report(pipeline):
    count(pipeline, pipeline.finish())
    return pipeline.report().as_dict()
