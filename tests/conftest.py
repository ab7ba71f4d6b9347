import contextlib
import os

import pytest
from hypothesis import HealthCheck, settings

from tests.support.kafka import Broker, running_kafka
from tests.support.kafka_engines import KafkaUnavailable

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("CI") == "true":
        report.outcome = "failed"
        report.longrepr = f"a skip is a failure under CI=true: {report.longrepr[2]}"
    return report


@contextlib.contextmanager
def _skipped_without_kafka():
    try:
        yield
    except KafkaUnavailable as reason:
        pytest.skip(str(reason))


@pytest.fixture(scope="session")
def kafka():
    """A Kafka that all tests share, each with topics of its own."""
    with _skipped_without_kafka(), running_kafka() as cluster:
        yield cluster


@pytest.fixture
def own_kafka():
    """A broker that this test may stop and start."""
    with _skipped_without_kafka(), Broker() as broker:
        yield broker
