"""From `produce` through Kafka and `serve` to a real Prometheus, Alertmanager and browser."""

import contextlib
import gzip
import json
import re
import subprocess
import time
from dataclasses import dataclass

import numpy as np
import pytest
import yaml
from playwright.sync_api import expect

from tests.support.browser import chromium, watched_page
from tests.support.data import data_path
from tests.support.monitoring import DEPLOY, Monitoring
from tests.support.processes import eventually, http_get, program, run_motifstream
from tests.support.service import Service, serve
from tests.support.traffic import write_lines

MINUTE = 60
SCANNER = "10.0.9.9"
EARLIER, FIRST, SECOND, SILENCED = "10.0.0.4", "10.0.0.5", "10.0.0.6", "10.0.0.7"
# Each sweeps a subnet of its own, so that a page with the wrong evidence shows.
SUBNETS = {EARLIER: "10.4.", FIRST: "10.5.", SECOND: "10.6.", SILENCED: "10.7.", SCANNER: "10.9."}
GRAFANA_VARIABLES = {"$__rate_interval": "1m", "$__range": "1h", "$motif": ".*"}


def address_of(service):
    return service.url.removeprefix("http://")


def test_collegemsg_becomes_a_promql_estimate_within_three_percent(kafka, tmp_path):
    path = data_path("networks/CollegeMsg.txt.gz")
    topic = kafka.create_topic(4)
    run_motifstream("produce", path, "--brokers", kafka.address, "--topic", topic)
    question = ("--delta", "1h", "--motif", "ping-pong", "--motif", "bifan", "--seed", 1)
    with serve(kafka, topic, *question) as service, Monitoring(tmp_path) as monitoring:
        monitoring.start({"motifstream": [address_of(service)]})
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


def sweep(host, second, size):
    return [(second, host, f"{SUBNETS[host]}{n // 250}.{n % 250}") for n in range(size)]


def traffic():
    """Two hours up to second 0, as (second, src, dst). Every sweep takes one second, so all its times tie."""
    random = np.random.default_rng(1)
    seconds = np.repeat(np.arange(-120 * MINUTE, 0), 3)
    src = random.integers(0, 40, len(seconds))
    dst = (src + random.integers(1, 6, len(seconds))) % 40
    rows = [(t, f"10.0.0.{a}", f"10.0.0.{b}") for t, a, b in zip(seconds.tolist(), src, dst, strict=True)]
    # The scanner starts after the warm-up and is in every window from then on, far larger than the intruders.
    for step, second in enumerate(range(-20 * MINUTE, 0)):
        rows += [(second, SCANNER, f"{SUBNETS[SCANNER]}{step % 250}.{n}") for n in range(8)]
    rows += sweep(EARLIER, -45 * MINUTE, 254) + sweep(FIRST, -10 * MINUTE, 254)
    rows += sweep(SECOND, -5 * MINUTE, 254) + sweep(SILENCED, -5 * MINUTE, 2000)
    return sorted(rows, key=lambda row: row[0])


@dataclass
class Stack:
    replicas: list
    monitoring: Monitoring
    # The paging alerts that Prometheus had seen at the end of the backfill.
    during_backfill: list
    # The webhook's calls for critical alerts, up to the end of the sweeps.
    pages: list


@pytest.fixture(scope="module")
def stack(kafka, tmp_path_factory):
    """Two replicas on different grids start on a topic with an old sweep. Then three more hosts sweep.

    The traffic ends at the present, and is written faster than it happened.
    """
    folder, topic = tmp_path_factory.mktemp("stack"), kafka.create_topic(2)
    rows, now = traffic(), int(time.time())

    def produce(since, until):
        lines = [f"{src} {dst} {now + t}".encode() for t, src, dst in rows if since <= t < until]
        path = write_lines(folder / "edges.txt", lines)
        run_motifstream("produce", path, "--brokers", kafka.address, "--topic", topic)

    def replica(seed):
        options = ("--seed", seed, "--sample-rate", 1, "--state-dir", folder / f"state-{seed}")
        return running.enter_context(serve(kafka, topic, *options, "--ignore-host", "10.0.9.0/24"))

    def wait_until_both_have(expression):
        both = f"count(count by (instance) ({expression})) == 2"
        for service in replicas:
            service.wait_for(lambda: monitoring.value(both))

    def wait_for_rules_and_route():
        """Rules run each second, and the route sends each second what has changed."""
        since = time.time()
        eventually(lambda: monitoring.rules_evaluated_at() > since + 3, "the rules", *monitoring.children)

    with contextlib.ExitStack() as running:
        produce(-120 * MINUTE, -13 * MINUTE)
        replicas = [replica(seed) for seed in (1, 2)]
        pack = ("pack", "--brokers", kafka.address, "--topic", topic, "--to", f"{topic}-packed")
        packer = running.enter_context(Service(*pack))
        monitoring = running.enter_context(Monitoring(folder))
        monitoring.start(
            {"motifstream": [*map(address_of, replicas)], "motifstream-pack": [address_of(packer)]}
        )
        for service in replicas:
            service.wait_for(lambda service=service: service.status()["detection"]["episodes"])
        wait_until_both_have(
            f"motifstream_watermark_timestamp_seconds > {now - 16 * MINUTE} and motifstream_queued_jobs == 0"
        )
        wait_for_rules_and_route()
        during_backfill = monitoring.query('count_over_time(ALERTS{alertname=~".*Anomal.*"}[1h])')

        monitoring.silence("alertname=HostAnomaly", f"host={SILENCED}")
        produce(-13 * MINUTE, -6 * MINUTE)
        wait_until_both_have(f'motifstream_host_anomaly_score{{host="{FIRST}"}}')
        eventually(lambda: monitoring.notifications, "the first page", *monitoring.children)
        produce(-6 * MINUTE, 0)
        for host in (SECOND, SILENCED):
            wait_until_both_have(f'motifstream_host_anomaly_score{{host="{host}"}}')
        wait_for_rules_and_route()
        pages = [each for each in monitoring.notifications if each["commonLabels"]["severity"] == "critical"]

        produce(-4 * MINUTE, -3 * MINUTE)  # once more, and so late
        yield Stack(replicas, monitoring, during_backfill, pages)


def test_two_sweeps_give_two_notifications_from_two_replicas(stack):
    assert [
        [(alert["status"], alert["labels"]["host"]) for alert in page["alerts"]] for page in stack.pages
    ] == [
        [("firing", FIRST)],
        [("firing", SECOND)],
    ]
    for page in stack.pages:
        sentence = page["commonAnnotations"]["summary"]
        assert page["commonLabels"]["host"] in sentence
        assert any(sentence in service.log for service in stack.replicas)


def test_each_link_opens_the_evidence_of_its_own_host(stack):
    assert len(stack.pages) == 2
    with chromium() as browser, watched_page(browser) as page:
        for notification in stack.pages:
            host = notification["commonLabels"]["host"]
            page.goto(notification["commonAnnotations"]["link"])
            expect(page.locator(".headline h2 code")).to_have_text(host)
            expect(page.locator("#peers")).to_contain_text(SUBNETS[host])
            expect(page.locator(".instance").first).to_contain_text(host)
            with page.expect_download() as download:
                page.get_by_text("Download CSV").click()
            edges = [line.split(",")[:2] for line in download.value.path().read_text().splitlines()[1:]]
            assert all(host in ends for ends in edges)
            assert sum(dst.startswith(SUBNETS[host]) for _, dst in edges) > 100
            expect(page.locator("#edges .dot")).to_have_count(len(edges))


def test_a_silence_holds_back_its_host_alone_and_the_scanner_never_alerts(stack):
    alerts = [alert for alert in stack.monitoring.alerts() if alert["labels"]["severity"] == "critical"]
    states = sorted((alert["labels"]["host"], alert["status"]["state"]) for alert in alerts)
    assert states == [(FIRST, "active"), (SECOND, "active"), (SILENCED, "suppressed")]


def test_a_sweep_in_the_backfill_is_recorded_and_pages_nobody(stack):
    assert stack.during_backfill == []
    for service in stack.replicas:
        episodes = {each["host"]: each["backfill"] for each in service.status()["detection"]["episodes"]}
        assert episodes == {EARLIER: True, FIRST: False, SECOND: False, SILENCED: False}


def test_the_rule_of_version_0_1_still_sees_the_sweeps(stack):
    rule = (
        'max_over_time(motifstream_anomaly_score{motif="fan-out"}[1h])'
        " >= ignoring (motif) group_left motifstream_anomaly_threshold"
    )
    assert stack.replicas[0].wait_for(lambda: stack.monitoring.query(rule))


def test_late_edges_start_their_alert_and_the_status_names_a_partition(stack):
    service = stack.replicas[0]
    service.wait_for(lambda: stack.monitoring.query('ALERTS{alertname="MotifstreamLateRecords"}'))
    [fault, *_] = service.wait_for(lambda: service.status()["stream"]["clock_faults"])
    assert fault["kind"] == "late" and "--lateness" in fault["advice"]


@pytest.mark.parametrize("name", ["motifs", "health"])
def test_every_dashboard_query_returns_data(stack, name):
    service, monitoring = stack.replicas[0], stack.monitoring
    dashboard = json.loads((DEPLOY / "grafana" / "dashboards" / f"{name}.json").read_text())
    queries = [target["expr"] for panel in dashboard["panels"] for target in panel["targets"]]
    for variable in dashboard["templating"]["list"]:
        if match := re.fullmatch(r"label_values\((.*), (\w+)\)", variable["query"]):
            queries.append(f"count by ({match[2]}) ({match[1]}) unless on ({match[2]}) vector(0)")
    assert len(queries) > 10
    for query in queries:
        eventually(lambda query=query: grafana_rows(monitoring, service, query), query)


def grafana_rows(monitoring, service, query):
    for variable, value in (GRAFANA_VARIABLES | {"$instance": address_of(service)}).items():
        query = query.replace(variable, value)
    return [series["metric"] for series in monitoring.query(query) if series["value"][1] != "NaN"]


def test_the_table_of_hosts_has_the_parts_of_a_working_link_for_each(stack):
    service = stack.replicas[0]
    panels = json.loads((DEPLOY / "grafana" / "dashboards" / "motifs.json").read_text())["panels"]
    [query] = [panel["targets"][0]["expr"] for panel in panels if panel["type"] == "table"]
    rows = service.wait_for(lambda: grafana_rows(stack.monitoring, service, query))
    assert {row["host"] for row in rows} == {FIRST, SECOND, SILENCED}
    for row in rows:
        episode = json.loads(http_get(f"{row['external_url']}/episodes/{row['episode']}.json"))
        assert episode["host"] == row["host"] and row["host"] in row["sentence"]


def test_every_metric_that_a_rule_names_is_exported(stack):
    groups = yaml.safe_load((DEPLOY / "prometheus" / "rules.yml").read_text())["groups"]
    expressions = " ".join(rule["expr"] for group in groups for rule in group["rules"])
    names = set(re.findall(r"(?:motifstream|process)_\w+", expressions))
    assert len(names) > 10
    for name in names:
        eventually(lambda name=name: stack.monitoring.query(name), name)
