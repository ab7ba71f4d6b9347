import contextlib
import os
import signal

import pytest
from hypothesis import HealthCheck, settings

from tests.support.kafka import Broker, running_kafka
from tests.support.kafka_engines import KafkaUnavailable
from tests.support.kafka_replicated import ThreeBrokers

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

IS_UNCOMPILED = os.environ.get("NUMBA_DISABLE_JIT") == "1"
if IS_UNCOMPILED:
    from tests.support import uncompiled

    uncompiled.install()


def pytest_configure():
    """A shell starts a background job with SIGINT ignored, and every child of a test would inherit that."""
    handlers = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}
    signal.pthread_sigmask(signal.SIG_UNBLOCK, handlers)
    for number, handler in handlers.items():
        if signal.getsignal(number) == signal.SIG_IGN:
            signal.signal(number, handler)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"kafka", "own_kafka", "three_brokers", "broker"} & set(item.fixturenames):
            item.add_marker("broker")
        if IS_UNCOMPILED:
            uncompiled.adapt(item)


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


@pytest.fixture(scope="module")
def three_brokers():
    """A cluster whose tests must leave all three brokers running."""
    with _skipped_without_kafka(), ThreeBrokers() as cluster:
        yield cluster


@pytest.fixture
def made_up_aws_login(monkeypatch):
    """With these, the AWS library looks nowhere else for credentials: in no file and at no address."""
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "MADEUPKEYID")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "made-up-secret")
    for name in ("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE", "BOTO_CONFIG"):
        monkeypatch.setenv(name, os.devnull)
