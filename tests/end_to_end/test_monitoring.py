"""From `produce` through Kafka and `serve` to a real Prometheus and Alertmanager."""

import gzip
import json
import re
import subprocess

import numpy as np
import pytest
import yaml

from tests.support.data import data_path
from tests.support.monitoring import DEPLOY, Monitoring
from tests.support.processes import eventually, program, run_motifstream
from tests.support.service import Service, serve
from tests.support.traffic import START, edge_lines, write_lines

SWEEPER = "10.0.0.5"
GRAFANA_VARIABLES = {"$__rate_interval": "1m", "$__range": "1h", "$motif": ".*"}


def address_of(service):
    return service.url.removeprefix("http://")


def test_collegemsg_becomes_a_promql_estimate_within_three_percent(kafka, tmp_path):
    path = data_path("networks/CollegeMsg.txt.gz")
    topic = kafka.create_topic(4)
    run_motifstream("produce", path, "--brokers", kafka.address, "--topic", topic)
    question = ("--delta", "1h", "--motif", "ping-pong", "--motif", "bifan", "--seed", 1)
    with serve(kafka, topic, *question) as service, Monitoring(tmp_path) as monitoring:
        monitoring.start({"motifstream": address_of(service)})
        with gzip.open(path) as file:
            times = np.loadtxt(file, usecols=2)

        def is_settled():
            return monitoring.value(
                f"motifstream_edges_total == {len(times)} and motifstream_queued_jobs == 0"
                f" and motifstream_watermark_timestamp_seconds > {times.max() - 86_400}"
            )

        service.wait_for(is_settled)
        estimate = monitoring.value('motifstream_motif_instances_total{motif="ping-pong"}')
        assert estimate == pytest.approx(170_107, rel=0.03)
        oldest_needed = monitoring.value("motifstream_watermark_timestamp_seconds") - 10 * 3_600
        assert monitoring.value("motifstream_buffered_edges") <= np.count_nonzero(times >= oldest_needed)
        lint = [program("promtool"), "check", "metrics"]
        subprocess.run(lint, input=service.get("/metrics")[1], text=True, check=True)


@pytest.fixture(scope="module")
def stack(kafka, tmp_path_factory):
    """Two quiet hours behind a packer, then a sweep. Gives the alerts from before the sweep too."""
    folder = tmp_path_factory.mktemp("stack")
    topic = kafka.create_topic(2)
    quiet = edge_lines(16_000, per_second=2)
    sweep = [
        f"{SWEEPER} 10.9.{n // 250}.{n % 250} {START + 7_200 + n / 1000:.3f}".encode() for n in range(400)
    ]

    def produce(lines):
        path = write_lines(folder / "edges.txt", lines)
        run_motifstream("produce", path, "--brokers", kafka.address, "--topic", topic)

    with (
        Service("pack", "--brokers", kafka.address, "--topic", topic, "--to", f"{topic}-packed") as packer,
        serve(
            kafka, f"{topic}-packed", "--seed", 1, "--idle-timeout", "1s", "--state-dir", folder / "state"
        ) as service,
        Monitoring(folder) as monitoring,
    ):
        monitoring.start({"motifstream": address_of(service), "motifstream-pack": address_of(packer)})
        produce(quiet[:14_400])
        service.wait_for(lambda: monitoring.value("motifstream_detector_warmed_up"))
        before = monitoring.query('ALERTS{alertname="MotifAnomaly"}')
        produce([*sweep, *quiet[14_401:]])
        eventually(lambda: monitoring.delivered, "an alert", *monitoring.children)
        yield service, monitoring, before


def test_a_sweep_reaches_the_webhook_and_its_host_is_named(stack):
    service, monitoring, before = stack
    assert before == []
    assert {alert["labels"]["alertname"] for alert in monitoring.delivered} == {"MotifAnomaly"}
    [alert, *_] = service.wait_for(
        lambda: [a for a in monitoring.delivered if a["labels"]["motif"] == "fan-out"]
    )
    assert alert["status"] == "firing" and service.url in alert["annotations"]["description"]
    assert SWEEPER in service.log and SWEEPER in json.dumps(service.status()["detection"])


@pytest.mark.parametrize("name", ["motifs", "health"])
def test_every_dashboard_query_returns_data(stack, name):
    service, monitoring, _ = stack
    dashboard = json.loads((DEPLOY / "grafana" / "dashboards" / f"{name}.json").read_text())
    queries = [target["expr"] for panel in dashboard["panels"] for target in panel["targets"]]
    for variable in dashboard["templating"]["list"]:
        if match := re.fullmatch(r"label_values\((.*), (\w+)\)", variable["query"]):
            queries.append(f"count by ({match[2]}) ({match[1]}) unless on ({match[2]}) vector(0)")
    for variable, value in (GRAFANA_VARIABLES | {"$instance": address_of(service)}).items():
        queries = [query.replace(variable, value) for query in queries]
    assert len(queries) > 10
    service.wait_for(lambda: monitoring.value("motifstream_checkpoint_size_bytes"))
    assert [
        query for query in queries if not any(s["value"][1] != "NaN" for s in monitoring.query(query))
    ] == []


def test_every_metric_that_a_rule_names_is_exported(stack):
    _, monitoring, _ = stack
    groups = yaml.safe_load((DEPLOY / "prometheus" / "rules.yml").read_text())["groups"]
    expressions = " ".join(rule["expr"] for group in groups for rule in group["rules"])
    names = set(re.findall(r"motifstream_\w+", expressions))
    assert len(names) > 10
    assert [name for name in names if not monitoring.query(name)] == []
