"""The options for logging in to Kafka, by password or by token."""

import importlib.util
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from motifstream.cli.options.option import Option, Settings
from motifstream.errors import UsageError

if TYPE_CHECKING:
    from motifstream.sources.kafka.security import Sasl
    from motifstream.sources.kafka.tokens import Issuer, TokenLogin

# Secrets have no flag, since a command line is visible to every user of the machine.
SASL_PASSWORD = "MOTIFSTREAM_SASL_PASSWORD"
CLIENT_SECRET = "MOTIFSTREAM_OAUTH_CLIENT_SECRET"

BY_PASSWORD = ("plain", "scram-sha-256", "scram-sha-512")
OAUTH, MSK_IAM = "oauthbearer", "aws-msk-iam"


def _token_url(text: str) -> str:
    parts = urlsplit(text)
    if "@" in parts.netloc:
        raise ValueError("give the URL alone; a login goes in --oauth-client-id")
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise ValueError("give a URL that starts with https://")
    return text


def _extension(text: str) -> tuple[str, str]:
    match = re.fullmatch(r"([A-Za-z]+)=([ -~]+)", text)
    if not match or match[1] == "auth":
        raise ValueError("give NAME=VALUE, such as logicalCluster=lkc-123")
    return match[1], match[2]


_PASSWORD_OPTIONS = (
    Option("--sasl-username", "the user to log in as", "NAME"),
    Option("--sasl-password-file", f"holds the user's password; or set {SASL_PASSWORD}", "FILE"),
)
_OAUTH_OPTIONS = (
    Option("--oauth-token-url", "the OAuth server's endpoint for client credentials", "URL", _token_url),
    Option("--oauth-client-id", "the client to ask for tokens as", "ID"),
    Option("--oauth-client-secret-file", f"holds the client's secret; or set {CLIENT_SECRET}", "FILE"),
    Option("--oauth-scope", "the scope to ask for", "SCOPE"),
    Option("--oauth-ca", "PEM file of the authorities that vouch for the OAuth server", "FILE"),
    Option("--oauth-token-file", "holds a token that another program keeps fresh", "FILE"),
    Option("--oauth-extension", "sent with the token; repeatable", "NAME=VALUE", _extension, repeatable=True),
)
_MSK_OPTIONS = (Option("--aws-region", "of the MSK cluster; from the brokers' names unless given", "REGION"),)
_MECHANISMS = {_PASSWORD_OPTIONS: BY_PASSWORD, _OAUTH_OPTIONS: (OAUTH,), _MSK_OPTIONS: (MSK_IAM,)}

LOGIN_OPTIONS = (
    Option("--sasl", "log in with this mechanism", choices=(*BY_PASSWORD, OAUTH, MSK_IAM)),
    *(option for options in _MECHANISMS for option in options),
)


def login_from(settings: Settings) -> "Sasl | TokenLogin | None":
    from motifstream.sources.kafka.tokens import TokenLogin

    mechanism = settings["sasl"]
    for options, mechanisms in _MECHANISMS.items():
        for option in options:
            if settings[option.name] and mechanism not in mechanisms:
                raise UsageError(f"{option.flag} needs its mechanism: give --sasl {' or '.join(mechanisms)}")
    if mechanism == OAUTH:
        return TokenLogin(_oauth_issuer(settings), dict(settings["oauth_extension"]))
    if mechanism == MSK_IAM:
        return TokenLogin(_msk_issuer(settings))
    return _password_login(settings) if mechanism else None


def _password_login(settings: Settings) -> "Sasl":
    from motifstream.sources.kafka.security import Sasl

    if not settings["sasl_username"]:
        raise UsageError("--sasl needs --sasl-username NAME")
    password = secret(settings["sasl_password_file"], SASL_PASSWORD)
    if not password:
        raise UsageError(f"--sasl needs a password: set {SASL_PASSWORD} or give --sasl-password-file FILE")
    return Sasl(settings["sasl"].upper(), settings["sasl_username"], password)


def _oauth_issuer(settings: Settings) -> "Issuer":
    from motifstream.sources.kafka.security import Tls
    from motifstream.sources.kafka.tokens import ClientCredentials, TokenFile

    if bool(settings["oauth_token_url"]) == bool(settings["oauth_token_file"]):
        raise UsageError(f"--sasl {OAUTH} needs either --oauth-token-url or --oauth-token-file")
    if settings["oauth_token_file"]:
        return TokenFile(settings["oauth_token_file"])
    if not settings["oauth_client_id"]:
        raise UsageError("--oauth-token-url needs --oauth-client-id ID")
    client_secret = secret(settings["oauth_client_secret_file"], CLIENT_SECRET)
    if not client_secret:
        raise UsageError(
            f"--oauth-token-url needs a secret: set {CLIENT_SECRET} or give --oauth-client-secret-file FILE"
        )
    url, client_id, scope = settings["oauth_token_url"], settings["oauth_client_id"], settings["oauth_scope"]
    return ClientCredentials(url, client_id, client_secret, scope, Tls(settings["oauth_ca"]).context)


def _msk_issuer(settings: Settings) -> "Issuer":
    from motifstream.sources.kafka.tokens import MskIam

    if not importlib.util.find_spec("aws_msk_iam_sasl_signer"):
        raise UsageError(f"--sasl {MSK_IAM} needs the extra msk: pip install 'motifstream[msk]'")
    named = re.search(r"\.kafka(?:-serverless)?\.([a-z0-9-]+)\.amazonaws\.com", settings["brokers"])
    if not (region := settings["aws_region"] or (named and named[1])):
        raise UsageError(f"--sasl {MSK_IAM} needs --aws-region, since the brokers' names show none")
    return MskIam(region)


def secret(path: str | None, variable: str) -> str:
    """The content of the file, or else the value of the variable."""
    if not path:
        return os.environ.get(variable, "")
    try:
        return Path(path).read_text(encoding="utf-8-sig").rstrip("\r\n")
    except OSError as error:
        # The path is left out: it may be the password itself, given by mistake.
        raise UsageError(f"cannot read the file that stands for {variable}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise UsageError(f"the password file {path} is not text in UTF-8") from None
