"""The analyses on a real Dask scheduler and worker."""

from contextlib import closing

import pytest

import motifstream
from motifkernels.motif import parse_motifs
from motifkernels.task import Question, Task
from motifstream.executors.cluster import ClusterExecutor
from motifstream.runtime.finite import listing
from tests.support.dask_cluster import DaskCluster
from tests.support.processes import eventually
from tests.support.twin import columns, random_edges

EDGES = columns(random_edges(1, 400, 8, 900))


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with DaskCluster(tmp_path_factory.mktemp("dask")) as cluster:
        cluster.add_workers(1)
        yield cluster


@pytest.mark.parametrize(
    ("function", "choices"),
    [
        ("nodes", {}),
        ("timeline", {"every": 30}),
        ("instances", {"limit": 0}),
        ("significance", {"shuffles": 2, "seed": 1}),
    ],
)
def test_the_cluster_gives_the_rows_of_local_threads(cluster, monkeypatch, function, choices):
    monkeypatch.setattr(listing, "_FIRST_PART", 10)
    local, remote = (
        list(getattr(motifstream, function)(*EDGES, delta=[5, 10], dask=dask, **choices))
        for dask in (None, cluster.address)
    )
    assert local and local == remote


def test_tasks_leave_no_spans_or_task_groups_behind(cluster):
    def kept(dask_scheduler):
        spans = dask_scheduler.extensions["spans"].spans.values()
        return len(dask_scheduler.tasks), len(spans) + sum(len(span.groups) for span in spans)

    task, sizes = Task.whole(Question(parse_motifs(["burst"]), 10), *EDGES), []
    with closing(ClusterExecutor(cluster.address)) as executor, cluster.client() as client:
        for _ in range(10):
            executor.submit(task).result()
            eventually(lambda: client.run_on_scheduler(kept)[0] <= 1, "the task to be forgotten")
            sizes.append(client.run_on_scheduler(kept)[1])
    assert sizes == sizes[:1] * 10
