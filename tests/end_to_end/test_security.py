"""TLS, logins and access rules against a real broker."""

import socket
import ssl
import subprocess

import pytest
from aiokafka.protocol.admin import CreateAclsRequest

from motifstream.cli.main import main
from motifstream.sources.kafka.connection import Connection
from motifstream.sources.kafka.security import Sasl, Tls
from tests.support.kafka import refusing_broker
from tests.support.kafka_engines import KafkaUnavailable
from tests.support.kafka_secured import (
    GUEST,
    KEY_PASSWORD,
    PASSWORD,
    SCOPE,
    USER,
    make_certificates,
    secured_broker,
)
from tests.support.kafka_tokens import CLIENT_SECRET, TokenServer, unsigned_token
from tests.support.service import Service
from tests.support.traffic import dealt, edge_lines

TRUST = "--tls-ca ca.pem"
LOGIN = f"--sasl-username {USER} --sasl-password-file password"
OAUTH = "--sasl oauthbearer"
CLIENT = f"{OAUTH} --oauth-client-id {USER} --oauth-client-secret-file client-secret --oauth-scope {SCOPE}"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("secrets")
    make_certificates(folder)
    (folder / "password").write_text(PASSWORD + "\n")
    (folder / "wrong-password").write_text(PASSWORD + "-not")
    (folder / "key-password").write_text(KEY_PASSWORD)
    (folder / "client-secret").write_text(CLIENT_SECRET)
    (folder / "token").write_text(unsigned_token(3600) + "\n")
    (folder / "expired-token").write_text(unsigned_token(-30))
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
def nowhere():
    with refusing_broker() as address:
        yield address


@pytest.fixture
def produce(folder, monkeypatch, capsys):
    monkeypatch.chdir(folder)

    def run(address, options, topic="never-reached"):
        status = main(["produce", "edges.txt", "--brokers", address, "--topic", topic, *options.split()])
        said = "".join(capsys.readouterr())
        tokens = [(folder / name).read_text().strip() for name in ("token", "expired-token")]
        assert not any(secret in said for secret in (PASSWORD, KEY_PASSWORD, CLIENT_SECRET, *tokens))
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
        ("SASLTLS", f"{TRUST} {OAUTH} --oauth-token-file token --oauth-extension logicalCluster=lkc-1"),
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
        ("SASL", f"{OAUTH} --oauth-token-file expired-token", "refused the token from --oauth-token-file"),
        ("SASL", f"{OAUTH} --oauth-token-file missing", "cannot read --oauth-token-file"),
        ("SASL", f"{OAUTH} --oauth-token-file edges.txt", "gave no token"),
        ("PLAINTEXT", f"{OAUTH} --oauth-token-file token", "does not offer that mechanism"),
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


def test_a_closed_port_is_called_unreachable(produce, nowhere):
    status, said = produce(nowhere, "")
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
        ("--oauth-token-file token", "give --sasl oauthbearer"),
        (OAUTH, "either --oauth-token-url or --oauth-token-file"),
        (f"{OAUTH} --oauth-token-url https://127.0.0.1/token", "needs --oauth-client-id"),
        (f"{OAUTH} --oauth-token-url https://127.0.0.1/token --oauth-client-id a", "needs a secret"),
        (f"{OAUTH} --oauth-token-url https://a:{PASSWORD}@127.0.0.1/", "a login goes in --oauth-client-id"),
        (f"{OAUTH} --oauth-extension auth=x", "give NAME=VALUE"),
        (f"--brokers {USER}:{PASSWORD}@127.0.0.1", "a login goes in --sasl-username"),
        ("--brokers 127.0.0.1:99999", "is not HOST:PORT"),
        ("--topic a/b", "is not a topic name"),
    ],
)
def test_wrong_settings_are_refused_before_any_connection(produce, nowhere, options, cause):
    status, said = produce(nowhere, options)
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


def test_an_authority_from_plain_openssl_is_trusted_where_python_is_strict(tmp_path, monkeypatch):
    key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
    signed = "-CA ca.pem -CAkey ca.key -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE"
    for name, options in (("ca", ""), ("broker", signed)):
        command = (
            f"openssl req -new -x509 -subj /CN={name} {key} -keyout {name}.key -out {name}.pem {options}"
        )
        subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    create_default_context = ssl.create_default_context

    def as_in_python_3_13(**options):
        context = create_default_context(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    def shake_hands(context):
        with socket.create_connection(server.server_address) as plain:
            context.wrap_socket(plain, server_hostname="127.0.0.1").close()

    monkeypatch.setattr(ssl, "create_default_context", as_in_python_3_13)
    with TokenServer(certificates=tmp_path) as server:
        with pytest.raises(ssl.SSLCertVerificationError):
            shake_hands(as_in_python_3_13(cafile=tmp_path / "ca.pem"))
        shake_hands(Tls(str(tmp_path / "ca.pem")).context)


def test_client_credentials_get_one_token_for_all_connections(broker, produce, folder):
    topic = broker.create_topic()
    with TokenServer(certificates=folder) as server:
        options = f"{CLIENT} --oauth-token-url {server.url} --oauth-ca ca.pem"
        status, said = produce(broker.addresses["SASL"], options, topic)
    assert (status, len(server.issued)) == (0, 1), said
    assert len(broker.read(topic)[0]) == 3


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("", "is not trusted (see --oauth-ca)"),
        ("--oauth-ca ca.pem --oauth-client-secret-file password", "no token (HTTP 401, invalid_client)"),
        ("--oauth-ca ca.pem --oauth-scope other", "refused the token from the token server"),
        ("--oauth-token-url http://{nowhere}/", "cannot reach the token server"),
    ],
)
def test_trouble_with_the_token_server_is_one_line(broker, produce, folder, nowhere, options, cause):
    with TokenServer(certificates=folder) as server:
        options = f"{CLIENT} --oauth-token-url {server.url} {options.format(nowhere=nowhere)}"
        status, said = produce(broker.addresses["SASL"], options)
    assert (status, said.count("\n")) == (1, 1) and cause in said, said


def test_pack_and_serve_outlive_their_tokens_and_the_token_server(broker):
    topic, messages = broker.create_topic(), dealt(edge_lines(300), 1)
    secrets = {"MOTIFSTREAM_OAUTH_CLIENT_SECRET": CLIENT_SECRET}
    with TokenServer(lifetime_seconds=5) as server:
        options = [
            *("--brokers", broker.addresses["SASL"], *OAUTH.split(), "--oauth-token-url", server.url),
            *("--oauth-client-id", USER, "--oauth-scope", SCOPE, "--log-level", "debug"),
        ]
        with (
            Service("pack", *options, "--topic", topic, "--to", f"{topic}-2", environment=secrets) as packer,
            Service("serve", *options, "--topic", f"{topic}-2", environment=secrets) as service,
        ):
            broker.send(topic, messages[:100])
            service.wait_for_metric("edges_total", 100)
            issued = len(server.issued)
            service.wait_for(lambda: len(server.issued) >= issued + 3)
            broker.send(topic, messages[100:200])
            service.wait_for_metric("edges_total", 200)
            server.is_down = True
            service.wait_for(lambda: "no token (HTTP 503)" in service.get("/readyz")[1])
            broker.send(topic, messages[200:])
            server.is_down = False
            service.wait_for_metric("edges_total", 300)
            assert service.metric("records_total") == 300
            everything = "".join([packer.log, service.log, service.get("/api/status")[1]])
    assert not any(secret in everything for secret in (CLIENT_SECRET, *server.issued))


def test_a_login_for_msk_is_sent_over_tls_and_this_broker_refuses_it(broker, produce, made_up_aws_login):
    options = "--sasl aws-msk-iam --aws-region eu-west-1"
    assert "is not trusted" in produce(broker.addresses["SASLTLS"], options)[1]
    status, said = produce(broker.addresses["SASLTLS"], f"{options} {TRUST}")
    assert status == 1 and "refused the token from AWS IAM" in said, said


def allow_guest(broker, kind, name, *operations):
    """`name` may end in `*`, for all names that start so."""
    resource = {"topic": 2, "group": 3, "transactional id": 5}[kind]
    pattern = 4 if name.endswith("*") else 3
    for operation in operations:
        code = {"Read": 3, "Write": 4, "Create": 5, "Alter": 7}[operation]
        request = CreateAclsRequest(resource, name.rstrip("*"), pattern, f"User:{GUEST}", "*", code, 3)
        broker.admin(lambda admin, request=request: admin._send_request(request))
    broker.create_topic()  # once the broker knows of this, it has applied the earlier rules too


def test_produce_needs_only_to_write_and_to_create(broker, produce):
    guest = f"--sasl plain --sasl-username {GUEST} --sasl-password-file password"
    assert "do not let this user describe the topic new" in produce(broker.addresses["SASL"], guest, "new")[1]
    allow_guest(broker, "topic", "new", "Write")
    assert "lacks the right Create" in produce(broker.addresses["SASL"], guest, "new")[1]
    allow_guest(broker, "topic", "new", "Create")
    assert produce(broker.addresses["SASL"], guest, "new")[0] == 0


def test_the_documented_rights_suffice_and_pack_waits_for_a_topic_that_it_may_not_make(broker):
    topic = broker.create_topic()
    to, messages = f"{topic}-packed", dealt(edge_lines(20), 2)
    allow_guest(broker, "topic", topic, "Read")
    allow_guest(broker, "topic", to, "Read", "Write")
    allow_guest(broker, "group", f"motifstream-pack.{to}", "Read")
    allow_guest(broker, "transactional id", f"motifstream-pack.{to}.*", "Write")
    allow_guest(broker, "group", "motifstream", "Read")
    guest = ("--brokers", broker.addresses["SASL"], "--sasl", "plain", "--sasl-username", GUEST)
    secrets = {"MOTIFSTREAM_SASL_PASSWORD": PASSWORD}
    with Service("pack", *guest, "--topic", topic, "--to", to, environment=secrets) as packer:
        packer.wait_for(lambda: "lacks the right Create; create it with 1 partition" in packer.log)
        assert packer.get("/readyz")[0] == 503
        allow_guest(broker, "topic", to, "Create")
        broker.send(topic, messages[0::2])
        packer.wait_for_metric("pack_edges_total", 10)
        broker.grow_topic(topic, 2)
        broker.send(topic, messages[1::2])
        packer.wait_for(lambda: "needs 2 partitions, and this user lacks the right Alter" in packer.log)
        allow_guest(broker, "topic", to, "Alter")
        packer.wait_for_metric("pack_edges_total", 20)
        assert packer.stop() == 0
    with Service("serve", *guest, "--topic", to, "--until-end", "--json", environment=secrets) as service:
        assert service.report()["edges"] == 20 and "WARNING" not in service.log, service.log
