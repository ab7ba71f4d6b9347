"""The options that say where Kafka is and how to get in, shared by serve, produce and pack."""

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING

from motifstream.cli.options import Option, Settings
from motifstream.errors import UsageError

if TYPE_CHECKING:
    from motifstream.sources.kafka.connection import Connection, Sasl, Tls

DEFAULT_PORT = 9092
# Passwords have no flag, since a command line is visible to every user of the machine.
SASL_PASSWORD = "MOTIFSTREAM_SASL_PASSWORD"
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


CONNECTION_OPTIONS = (
    Option("--brokers", "Kafka's address, or several with commas between", "H:P", broker_list, required=True),
    Option("--topic", "the topic of edges", "T", topic_name, required=True),
    Option("--tls", "connect with TLS; the other --tls options imply it"),
    Option("--tls-ca", "PEM file of the authorities to trust, in place of the system's", "FILE"),
    Option("--tls-cert", "PEM file of the client certificate, for mutual TLS", "FILE"),
    Option("--tls-key", "PEM file of its key, unless that is in the certificate's file", "FILE"),
    Option("--tls-key-password-file", f"holds the key's password; or set {KEY_PASSWORD}", "FILE"),
    Option("--sasl", "log in with this mechanism", choices=("plain", "scram-sha-256", "scram-sha-512")),
    Option("--sasl-username", "the user to log in as", "NAME"),
    Option("--sasl-password-file", f"holds the user's password; or set {SASL_PASSWORD}", "FILE"),
)


def connection_from(settings: Settings) -> "Connection":
    from motifstream.sources.kafka.connection import Connection

    connection = Connection(settings["brokers"], _tls_from(settings), _sasl_from(settings))
    connection.client_options()  # reads the certificates, so that a bad one is reported at once
    return connection


def _tls_from(settings: Settings) -> "Tls | None":
    from motifstream.sources.kafka.connection import Tls

    if (settings["tls_key"] or settings["tls_key_password_file"]) and not settings["tls_cert"]:
        raise UsageError("a TLS key needs its certificate: give --tls-cert FILE")
    if not (settings["tls"] or settings["tls_ca"] or settings["tls_cert"]):
        return None
    password = _secret(settings["tls_key_password_file"], KEY_PASSWORD)
    return Tls(settings["tls_ca"], settings["tls_cert"], settings["tls_key"], password)


def _sasl_from(settings: Settings) -> "Sasl | None":
    from motifstream.sources.kafka.connection import Sasl

    if not settings["sasl"]:
        if settings["sasl_username"] or settings["sasl_password_file"]:
            raise UsageError("a login needs its mechanism: give --sasl plain, scram-sha-256 or scram-sha-512")
        return None
    if not settings["sasl_username"]:
        raise UsageError("--sasl needs --sasl-username NAME")
    password = _secret(settings["sasl_password_file"], SASL_PASSWORD)
    if not password:
        raise UsageError(f"--sasl needs a password: set {SASL_PASSWORD} or give --sasl-password-file FILE")
    return Sasl(settings["sasl"].upper(), settings["sasl_username"], password)


def _secret(path: str | None, variable: str) -> str:
    if not path:
        return os.environ.get(variable, "")
    try:
        return Path(path).read_text(encoding="utf-8-sig").rstrip("\r\n")
    except OSError as error:
        # The path is left out: it may be the password itself, given by mistake.
        raise UsageError(f"cannot read the file that stands for {variable}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise UsageError(f"the password file {path} is not text in UTF-8") from None
