"""Counting on a real Dask scheduler with real worker processes."""

import shutil
import signal
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import motifstream
from motifkernels.motif import parse_motifs
from motifstream.cli.main import main
from motifstream.edges import Edges
from motifstream.errors import MotifstreamError
from motifstream.estimators.plan import Plan
from motifstream.estimators.totals import Totals
from motifstream.executors import cluster as cluster_module
from motifstream.executors.cluster import ClusterExecutor
from motifstream.executors.threads import ThreadExecutor
from motifstream.runtime.finite.batch import cut, run_jobs, total_of
from motifstream.units import SECOND
from tests.support.dask_cluster import DaskCluster
from tests.support.kafka import refusing_broker
from tests.support.processes import eventually
from tests.support.service import serve, serve_to_end
from tests.support.traffic import dealt, edge_lines, write_lines

QUESTION = ("--motif", "ping-pong", "--motif", "bifan", "--delta", "2s")
SAMPLING = ("--seed", "7", "--sample-rate", "0.5")
PLAN = Plan(parse_motifs(["ping-pong", "bifan"]), 2 * SECOND, seed=7, sample_rate=0.5)


def batches(count=60, size=1_000):
    random = np.random.default_rng(3)
    for start in range(0, count * size, size):
        src = random.integers(0, 30, size)
        yield Edges(src, (src + random.integers(1, 30, size)) % 30, (start + np.arange(size)) * SECOND // 50)


@pytest.fixture(scope="module")
def local_estimates():
    """Also fills the cache of compiled kernels, which the workers would each fill for themselves."""
    with closing(ThreadExecutor(1)) as threads:
        return total_of(batches(), PLAN, threads).estimates()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, local_estimates):
    with DaskCluster(tmp_path_factory.mktemp("dask")) as cluster:
        cluster.add_workers(2)
        yield cluster


@pytest.mark.parametrize("command", [("count",), ("estimate", *SAMPLING)], ids=lambda command: command[0])
def test_the_cluster_and_local_threads_print_the_same(cluster, tmp_path, capsys, command):
    path = write_lines(tmp_path / "edges.txt", edge_lines(20_000))
    arguments = [*command, str(path), *QUESTION, "--json"]
    assert main(arguments) == 0
    local = capsys.readouterr().out
    assert main([*arguments, "--dask", cluster.address]) == 0
    assert capsys.readouterr().out == local
    assert '"edges": 20000' in local


def test_killing_a_worker_that_holds_tasks_changes_nothing(cluster, local_estimates):
    [victim] = cluster.add_workers(1)
    totals = Totals(PLAN)
    with closing(ClusterExecutor(cluster.address)) as executor, cluster.client() as client:
        assert executor.workers == 3
        victim.send_signal(signal.SIGSTOP)  # so that it dies with work that it has not done
        jobs = list(cut(batches(), PLAN, edges_per_task=2_000))
        futures = [executor.submit(job.task) for job in jobs]
        workers = client.scheduler_info()["workers"]
        [address] = [address for address, worker in workers.items() if worker["name"] == "worker-2"]
        eventually(lambda: client.processing()[address], "a task on the frozen worker")
        victim.kill()
        for job, future in zip(jobs, futures, strict=True):
            totals.fold(job, future.result())
        eventually(lambda: executor.workers == 2, "the executor to notice")
    assert totals.estimates() == local_estimates
    assert all(estimate.value > 0 for estimate in local_estimates)


def test_losing_the_scheduler_stops_the_service_and_a_resumed_run_has_the_same_totals(
    kafka, cluster, tmp_path
):
    topic = kafka.create_topic(2)
    messages = dealt(edge_lines(20_000), 2)
    options = (*QUESTION, *SAMPLING, "--lateness", "100s", "--idle-timeout", "1s")
    state = ("--state-dir", tmp_path / "state")
    with DaskCluster(tmp_path) as doomed:
        doomed.add_workers(1)
        with serve(kafka, topic, *options, *state, "--dask", doomed.address) as service:
            kafka.send(topic, messages[:10_000])
            service.wait_for_metric("windows_counted_total", 1)
            service.wait_for_metric("checkpoint_size_bytes", 1)
            doomed.scheduler.kill()
            kafka.send(topic, messages[10_000:])
            assert service.wait() == 1
            assert "lost the Dask scheduler" in service.log.splitlines()[-1]
            assert "Traceback" not in service.log
    resumed = serve_to_end(kafka, topic, *options, *state, "--dask", cluster.address)
    assert resumed == serve_to_end(kafka, topic, *options)
    assert resumed["edges"] == 20_000


def test_a_worker_of_another_version_is_refused_at_the_start_and_if_it_joins_later(tmp_path):
    other = tmp_path / "other" / "motifstream"
    shutil.copytree(Path(motifstream.__file__).parent, other)
    (other / "version.py").write_text('__version__ = "0.0.1"\n')
    with DaskCluster(tmp_path) as cluster, closing(ClusterExecutor(cluster.address)) as early:
        cluster.add_workers(1, PYTHONPATH=str(other.parent))
        with pytest.raises(MotifstreamError, match=r"the Dask worker at tcp://\S+ has motifstream 0\.0\.1"):
            ClusterExecutor(cluster.address)
        with pytest.raises(MotifstreamError, match=r"a Dask worker has motifstream 0\.0\.1, and this is"):
            list(run_jobs(cut(batches(5), PLAN, 2_000), early))


@pytest.mark.parametrize(
    ("address", "status", "cause"),
    [
        ("tcp://{}", 1, "cannot reach the Dask scheduler"),
        ("http://{}", 2, "is not an address such as"),
    ],
    ids=["closed", "wrong"],
)
def test_a_bad_address_gets_one_line(tmp_path, capsys, monkeypatch, address, status, cause):
    monkeypatch.setattr(cluster_module, "CONNECT_SECONDS", 0.5)
    path = write_lines(tmp_path / "edges.txt", edge_lines(10))
    with refusing_broker() as closed:
        assert main(["count", str(path), *QUESTION, "--dask", address.format(closed)]) == status
    [line] = capsys.readouterr().err.splitlines()
    assert cause in line
