"""TLS, mutual TLS and SASL against a real broker."""

import pytest

from motifstream.cli.main import main
from motifstream.sources.kafka.connection import Connection
from motifstream.sources.kafka.security import Sasl, Tls
from tests.support.kafka import free_port
from tests.support.kafka_engines import KafkaUnavailable
from tests.support.kafka_secured import KEY_PASSWORD, PASSWORD, USER, make_certificates, secured_broker
from tests.support.service import Service

TRUST = "--tls-ca ca.pem"
LOGIN = f"--sasl-username {USER} --sasl-password-file password"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("secrets")
    make_certificates(folder)
    (folder / "password").write_text(PASSWORD + "\n")
    (folder / "wrong-password").write_text(PASSWORD + "-not")
    (folder / "key-password").write_text(KEY_PASSWORD)
    (folder / "edges.txt").write_text("1 2 10\n2 1 11\n1 2 12\n")
    return folder


@pytest.fixture(scope="module")
def broker(folder):
    try:
        with secured_broker(folder) as broker:
            yield broker
    except KafkaUnavailable as reason:
        pytest.skip(str(reason))


@pytest.fixture
def produce(folder, monkeypatch, capsys):
    monkeypatch.chdir(folder)

    def run(address, options, topic="never-reached"):
        status = main(["produce", "edges.txt", "--brokers", address, "--topic", topic, *options.split()])
        said = "".join(capsys.readouterr())
        assert PASSWORD not in said and KEY_PASSWORD not in said
        return status, said

    return run


@pytest.mark.parametrize(
    ("listener", "options"),
    [
        ("TLS", TRUST),
        ("MTLS", f"{TRUST} --tls-cert client.pem --tls-key client.key"),
        (
            "MTLS",
            f"{TRUST} --tls-cert client.pem --tls-key encrypted.key --tls-key-password-file key-password",
        ),
        ("SASL", f"--sasl plain {LOGIN}"),
        ("SASLTLS", f"{TRUST} --sasl plain {LOGIN}"),
        ("SASLTLS", f"{TRUST} --sasl scram-sha-256 {LOGIN}"),
        ("SASLTLS", f"{TRUST} --sasl scram-sha-512 {LOGIN}"),
    ],
)
def test_edges_get_through_each_kind_of_listener(broker, produce, listener, options):
    topic = broker.create_topic()
    status, said = produce(broker.addresses[listener], options, topic)
    assert status == 0, said
    assert len(broker.read(topic)[0]) == 3


@pytest.mark.parametrize(
    ("listener", "options", "cause"),
    [
        ("TLS", "--tls", "is not trusted"),
        ("TLS", "--tls-ca stranger.pem", "is not trusted"),
        ("TLS", "", "expect TLS (--tls)"),
        ("PLAINTEXT", TRUST, "expect no TLS"),
        ("MTLS", TRUST, "a client certificate"),
        ("MTLS", f"{TRUST} --tls-cert stranger.pem --tls-key stranger.key", "another client certificate"),
        ("SASL", "", "a login (--sasl)"),
        ("SASL", f"--sasl scram-sha-512 {LOGIN}", "does not offer that mechanism"),
        ("PLAINTEXT", f"--sasl plain {LOGIN}", "does not offer that mechanism"),
        ("SASL", f"--sasl plain {LOGIN} --sasl-password-file wrong-password", "wrong user name or password"),
        (
            "SASLTLS",
            f"{TRUST} --sasl scram-sha-256 {LOGIN} --sasl-password-file wrong-password",
            "wrong user",
        ),
    ],
)
def test_a_refusal_is_one_line_that_names_its_cause(broker, produce, listener, options, cause):
    status, said = produce(broker.addresses[listener], options)
    assert (status, said.count("\n")) == (1, 1), said
    assert cause in said


def test_a_certificate_for_another_host_name_is_refused(broker, produce):
    status, said = produce(broker.addresses["TLS"].replace("127.0.0.1", "localhost"), TRUST)
    assert status == 1 and "not valid for 'localhost'" in said


def test_a_closed_port_is_called_unreachable(produce):
    status, said = produce(f"127.0.0.1:{free_port()}", "")
    assert status == 1 and "cannot reach Kafka" in said and "refused" in said


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--tls-ca missing.pem", "cannot read PEM certificates from missing.pem"),
        ("--tls-ca edges.txt", "cannot read PEM certificates from edges.txt"),
        ("--tls-key client.key", "give --tls-cert"),
        ("--tls-cert client.pem --tls-key stranger.key", "matching PEM pair"),
        ("--tls-cert client.pem --tls-key encrypted.key", "needs its password"),
        ("--sasl plain", "needs --sasl-username"),
        (f"--sasl plain --sasl-username {USER}", "MOTIFSTREAM_SASL_PASSWORD"),
        (f"--sasl plain --sasl-username {USER} --sasl-password-file {PASSWORD}", "cannot read the file"),
        (LOGIN, "needs its mechanism"),
        (f"--brokers {USER}:{PASSWORD}@127.0.0.1", "a login goes in --sasl-username"),
        ("--brokers 127.0.0.1:99999", "is not HOST:PORT"),
        ("--topic a/b", "is not a topic name"),
    ],
)
def test_wrong_settings_are_refused_before_any_connection(produce, options, cause):
    status, said = produce(f"127.0.0.1:{free_port()}", options)
    assert status == 2 and cause in said, said


def test_pack_and_serve_log_in_and_never_show_a_secret(broker, folder):
    topic = broker.create_topic()
    broker.send(topic, [(0, (folder / "edges.txt").read_bytes())])
    secrets = {"MOTIFSTREAM_SASL_PASSWORD": PASSWORD, "MOTIFSTREAM_TLS_KEY_PASSWORD": KEY_PASSWORD}
    options = [
        *("--brokers", broker.addresses["SASLTLS"], "--sasl", "plain", "--sasl-username", USER),
        *("--tls-ca", folder / "ca.pem", "--tls-cert", folder / "client.pem"),
        *("--tls-key", folder / "encrypted.key", "--log-level", "debug"),
    ]
    with (
        Service("pack", *options, "--topic", topic, "--to", "packed", environment=secrets) as packer,
        Service(
            "serve", *options, "--topic", "packed", "--idle-timeout", "1s", environment=secrets
        ) as service,
    ):
        service.wait_for_metric("edges_total", 3)
        shown = [packer.get("/metrics")[1], service.get("/metrics")[1], service.get("/api/status")[1]]
        assert (packer.stop(), service.stop()) == (0, 0)
        everything = "".join([*shown, packer.log, service.log])
    assert PASSWORD not in everything and KEY_PASSWORD not in everything


def test_a_connection_hides_its_secrets_when_printed():
    connection = Connection("kafka:9092", Tls(key_password=KEY_PASSWORD), Sasl("PLAIN", USER, PASSWORD))
    assert USER in repr(connection)
    assert PASSWORD not in repr(connection) and KEY_PASSWORD not in repr(connection)
