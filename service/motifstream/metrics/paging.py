"""The series that page a person: alerting hosts with their episodes, and alerts that name no host."""

from collections.abc import Iterator

from prometheus_client.core import Metric

from motifstream.metrics.families import by_each, one
from motifstream.views import ResultsView, ServiceView

MOST_HOST_SERIES = 100


def paging_metrics(view: ServiceView, external_url: str) -> Iterator[Metric]:
    """`external_url` has no slash at its end. If it is empty, the rules link to the scraped address."""
    results, topic = view.results, view.source
    hosts = results.hosts[:MOST_HOST_SERIES]
    yield by_each(
        ("host", "motif"),
        "host_anomaly_score",
        "The score of a host that is alerting.",
        _host_scores(results),
    )
    yield by_each(
        ("host", "topic", "episode", "sentence", "external_url"),
        "host_episode_info",
        "Always 1. The episode of a host that is alerting.",
        {(alert.host, topic, alert.episode, alert.sentence, external_url): 1 for alert in hosts},
    )
    left_out = results.hosts_left_out + len(results.hosts) - len(hosts)
    yield one("hosts_left_out", "Alerting hosts that have no series of their own.", left_out)
    yield by_each(
        ("motif", "topic", "external_url"),
        "unattributed_anomaly_score",
        "Highest recent score of the alerts that name no host.",
        {(motif, topic, external_url): results.unattributed.get(motif, 0) for motif in results.scores},
    )


def _host_scores(results: ResultsView) -> dict[tuple[str, str], float]:
    """Give every host a series for its worst motif, and its other motifs the series that are left."""
    ranked = [
        (rank, alert.host, motif, score)
        for alert in results.hosts[:MOST_HOST_SERIES]
        for rank, (motif, score) in enumerate(sorted(alert.scores.items(), key=lambda item: -item[1]))
    ]
    ranked.sort(key=lambda row: row[0])
    return {(host, motif): score for _, host, motif, score in ranked[:MOST_HOST_SERIES]}
