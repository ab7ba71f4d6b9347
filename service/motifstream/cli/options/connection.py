"""The options that say where Kafka is and how to get in, shared by serve, produce and pack."""

import re
from dataclasses import replace
from typing import TYPE_CHECKING

from motifstream.cli.options.login import LOGIN_OPTIONS, MSK_IAM, login_from, secret
from motifstream.cli.options.option import Option, Settings
from motifstream.errors import UsageError

if TYPE_CHECKING:
    from motifstream.sources.kafka.connection import Connection
    from motifstream.sources.kafka.security import Tls

DEFAULT_PORT = 9092
KEY_PASSWORD = "MOTIFSTREAM_TLS_KEY_PASSWORD"

_ADDRESS = re.compile(r"([\w.-]{1,253}|\[[0-9a-fA-F:.]+\])(?::([0-9]{1,5}))?")


def broker_list(text: str) -> str:
    if "@" in text:
        raise ValueError("give HOST:PORT alone; a login goes in --sasl-username")
    addresses = []
    for part in text.split(","):
        match = _ADDRESS.fullmatch(part.strip())
        if not match or not 0 < int(match[2] or DEFAULT_PORT) < 2**16:
            raise ValueError(f"{part!r} is not HOST:PORT, such as localhost:9092")
        addresses.append(f"{match[1]}:{match[2] or DEFAULT_PORT}")
    return ",".join(addresses)


def topic_name(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9._-]{1,249}", text) or text in (".", ".."):
        raise ValueError(f"{text!r} is not a topic name: up to 249 letters, digits, '.', '_' and '-'")
    return text


def _topic_names(text: str) -> list[str]:
    return [topic_name(name.strip()) for name in text.split(",")]


TOPIC = Option("--topic", "the topic of edges", "T", _topic_names, repeatable=True, required=True)
TOPICS = replace(TOPIC, help="the topic of edges, or several that form one graph, with commas between")
COMPRESSION = Option(
    "--compression",
    "of what is written to Kafka",
    default="lz4",
    choices=("none", "gzip", "snappy", "lz4", "zstd"),
)
CONNECTION_OPTIONS = (
    Option("--brokers", "Kafka's address, or several with commas between", "H:P", broker_list, required=True),
    Option("--tls", "connect with TLS; the other --tls options imply it"),
    Option("--tls-ca", "PEM file of the authorities to trust, in place of the system's", "FILE"),
    Option("--tls-cert", "PEM file of the client certificate, for mutual TLS", "FILE"),
    Option("--tls-key", "PEM file of its key, unless that is in the certificate's file", "FILE"),
    Option("--tls-key-password-file", f"holds the key's password; or set {KEY_PASSWORD}", "FILE"),
    *LOGIN_OPTIONS,
)


def topics_from(settings: Settings) -> list[str]:
    return sorted({name for names in settings["topic"] for name in names})


def sole_topic(settings: Settings, advice: str) -> str:
    """Return the one topic given. If there are several, raise a UsageError that ends with `advice`."""
    topic, *others = topics_from(settings)
    if others:
        raise UsageError(f"--topic names {len(others) + 1} topics: {advice}")
    return topic


def connection_from(settings: Settings) -> "Connection":
    from motifstream.sources.kafka.connection import Connection

    connection = Connection(settings["brokers"], _tls_from(settings), login_from(settings))
    connection.client_options()  # reads the certificates, so that a bad one is reported at once
    return connection


def _tls_from(settings: Settings) -> "Tls | None":
    from motifstream.sources.kafka.security import Tls

    if (settings["tls_key"] or settings["tls_key_password_file"]) and not settings["tls_cert"]:
        raise UsageError("a TLS key needs its certificate: give --tls-cert FILE")
    if not (settings["tls"] or settings["tls_ca"] or settings["tls_cert"] or settings["sasl"] == MSK_IAM):
        return None
    password = secret(settings["tls_key_password_file"], KEY_PASSWORD)
    return Tls(settings["tls_ca"], settings["tls_cert"], settings["tls_key"], password)
