"""Checkpoints that version 0.1 wrote open whole. They stay as they are, since users have such files."""

import gzip
import json
from dataclasses import replace

import numpy as np
import pytest

from motifstream.sources.base import Batch, Fetch, Progress
from motifstream.state import codec, migrations
from motifstream.units import SECOND
from tests.service import history
from tests.service.feeding import NOW, count, feed, final_report, pipeline_for, snapshot_of
from tests.service.regenerate import FIXTURES, MESSAGES, SAVED, UNSAMPLED
from tests.service.test_pipeline import resumed, saved, undisturbed


def fixture(name):
    return gzip.decompress((FIXTURES / f"{name}.checkpoint.gz").read_bytes())


def counts_of(report):
    """Without the intervals, whose method may change."""
    return report["edges"], [motif["value"] for motif in report["motifs"]], report["shifts"]


def read_history(pipeline, first, end):
    for start in range(first, end, 600):
        rows = history.partitions_of(start, start + 600)
        batches = [Batch.of(p, some, range(len(some))) for p, some in rows.items() if some]
        count(pipeline, pipeline.take(Fetch(batches, dict.fromkeys(rows, Progress())), NOW))


def test_every_earlier_format_has_a_fixture():
    formats = {int(fixture(path.name.split(".")[0]).split()[2]) for path in FIXTURES.glob("*.checkpoint.gz")}
    assert formats == set(range(1, migrations.FORMAT))


@pytest.mark.parametrize("name", ["format-1", "format-1-shorter-lane-memory"])
def test_a_small_checkpoint_of_format_1_resumes(name):
    pipeline = resumed(fixture(name), UNSAMPLED)
    assert pipeline.intake.position == {"next": SAVED}
    feed(pipeline, MESSAGES[SAVED:])
    assert counts_of(final_report(pipeline)) == counts_of(undisturbed(UNSAMPLED))


@pytest.mark.parametrize(
    ("estimator", "totals"), [("shifted", [6016.263664, 2403125.900841]), ("overlap", [5685, 2314020])]
)
def test_format_1_keeps_totals_open_windows_names_and_baselines(estimator, totals):
    plan = replace(UNSAMPLED, estimator=estimator)
    pipeline = resumed(saved(resumed(fixture(f"format-1-three-partitions-{estimator}"), plan)), plan)
    intake, results = pipeline.views(NOW)
    assert pipeline.intake.position["2"] == {"next_offset": 13, "last_offset": 12, "last_fingerprint": 12345}
    assert (intake.edges, intake.unconfirmed_edges) == (history.SAVED - 12, 12)
    assert [estimate.value for estimate in results.estimates] == pytest.approx(totals)
    assert (results.warmed_up, results.alerts["fan-out"]) == (True, 1)
    assert "intruder" in json.dumps(results.detection["alerts"])
    held = [pipeline.intake.cutter.buffer, *pipeline.intake.merger.held()]
    names = {pipeline.intake.names.name_of(key) for edges in held for key in edges.src}
    assert names == {"early", "host-0", "host-1", "host-7", "host-8", "host-9"}

    read_history(pipeline, history.SAVED, len(history.ROWS))
    steady = pipeline_for(plan)
    read_history(steady, 0, len(history.ROWS))
    assert counts_of(final_report(pipeline)) == counts_of(final_report(steady))
    assert pipeline.report().edges == len(history.ROWS)
    # The second sweep comes too soon for a detector that had to warm up again.
    assert pipeline.views(NOW)[1].alerts["fan-out"] == 2


def test_a_clock_that_format_1_raised_for_a_longer_lateness_comes_back_to_its_edges(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(codec, "migrate", lambda state, _: state)
        state = codec.decode(fixture("format-1"))
    state["intake"]["merger"]["lanes"]["0"]["memory"][0] += 3600 * SECOND
    pipeline = pipeline_for(UNSAMPLED)
    pipeline.restore(migrations.migrate(state, 1))
    feed(pipeline, MESSAGES[SAVED:])
    assert counts_of(final_report(pipeline)) == counts_of(undisturbed(UNSAMPLED))


def test_a_migrated_section_has_the_fields_of_one_that_is_written_today():
    def fields(state):
        return {
            key: fields(value) if isinstance(value, dict) else np.ndim(value) for key, value in state.items()
        }

    migrated = codec.decode(fixture("format-1"))
    written = snapshot_of(resumed(fixture("format-1"), UNSAMPLED))
    assert fields(migrated["intake"]["merger"]) == fields(written["intake"]["merger"])
