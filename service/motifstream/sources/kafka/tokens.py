"""Logins by token (SASL OAUTHBEARER): from an OAuth server, from a file, or signed for Amazon MSK."""

import asyncio
import base64
import json
import math
import re
import ssl
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol
from urllib.parse import quote_plus, urlsplit

from aiokafka.abc import AbstractTokenProvider
from aiokafka.errors import KafkaError

from motifstream.errors import socket_cause

_SERVER_SECONDS = 8
_UNSTATED_LIFETIME_SECONDS = 60
_RENEW_AFTER_SHARE = 0.8
_RETRY_SECONDS = 5
_PRINTABLE_WORD = re.compile(r"[!-~]+")


class TokenError(KafkaError):  # type: ignore[misc]
    """There is no usable token. Any other kind of exception would end aiokafka's background tasks."""

    def __init__(self, cause: str, is_refusal: bool = True) -> None:
        super().__init__(cause)
        self.cause = cause
        # True if the token was denied or is unusable, and false if the issuer may only be unavailable.
        self.is_refusal = is_refusal


@dataclass(frozen=True)
class Token:
    value: str = field(repr=False)
    lifetime_seconds: float


class Issuer(Protocol):
    @property
    def origin(self) -> str:
        """Where the tokens come from, in words that hold no secret."""

    async def issue(self) -> Token: ...


@dataclass(frozen=True)
class TokenFile:
    """A file that another program keeps fresh. It is read at every login."""

    path: str = field(repr=False)  # it may be the token itself, given by mistake
    origin = "--oauth-token-file"

    async def issue(self) -> Token:
        try:
            text = await asyncio.to_thread(Path(self.path).read_text, "utf-8-sig", "replace")
        except OSError as error:
            raise TokenError(f"cannot read {self.origin}: {error.strerror}") from None
        return Token(text.strip(), lifetime_seconds=0)


@dataclass(frozen=True)
class ClientCredentials:
    """The client credentials grant of OAuth 2.0 (RFC 6749, section 4.4)."""

    url: str = field(repr=False)
    client_id: str
    client_secret: str = field(repr=False)
    scope: str | None = None
    tls: ssl.SSLContext | None = None

    @property
    def origin(self) -> str:
        return f"the token server {urlsplit(self.url).netloc}"

    async def issue(self) -> Token:
        status, answer = await self._post()
        if status != 200:
            # The rest of the answer is left out, since some servers quote the request in it.
            code = str(answer.get("error", ""))
            named = (
                f", {code}"
                if re.fullmatch(r"(invalid|unauthorized|unsupported|access)_[a-z_]+", code)
                else ""
            )
            cause = f"{self.origin} gave the client {self.client_id!r} no token (HTTP {status}{named})"
            raise TokenError(cause, is_refusal=status < 500 and status not in (408, 429))
        if not isinstance(answer.get("access_token"), str):
            raise TokenError(f"{self.origin} answered with no access_token: check --oauth-token-url")
        lifetime = str(answer.get("expires_in"))
        is_stated = re.fullmatch(r"[0-9]{1,10}(\.[0-9]+)?", lifetime)
        return Token(answer["access_token"], float(lifetime) if is_stated else _UNSTATED_LIFETIME_SECONDS)

    async def _post(self) -> tuple[int, dict[str, Any]]:
        import aiohttp  # slow to import, and `produce` has no other use for it

        login = base64.b64encode(f"{quote_plus(self.client_id)}:{quote_plus(self.client_secret)}".encode())
        headers = {"Authorization": f"Basic {login.decode()}", "Accept": "application/json"}
        form = {"grant_type": "client_credentials"} | ({"scope": self.scope} if self.scope else {})
        try:
            async with (
                asyncio.timeout(_SERVER_SECONDS),
                aiohttp.ClientSession(headers=headers) as session,
                session.post(self.url, data=form, ssl=self.tls or True, allow_redirects=False) as response,
            ):
                return response.status, _json_object(await response.read())
        except aiohttp.ClientConnectorCertificateError:
            raise TokenError(f"the certificate of {self.origin} is not trusted (see --oauth-ca)") from None
        except aiohttp.ClientConnectorError as error:
            cause = socket_cause(error.os_error)
        except (aiohttp.ClientError, OSError):
            cause = "it did not answer"
        raise TokenError(f"cannot reach {self.origin}: {cause}", is_refusal=False)


def _json_object(body: bytes) -> dict[str, Any]:
    try:
        document = json.loads(body)
    except (ValueError, RecursionError):
        return {}
    return document if isinstance(document, dict) else {}


@dataclass(frozen=True)
class MskIam:
    """Tokens signed with the credentials that the AWS library finds in its usual places."""

    region: str
    origin = "AWS IAM"

    async def issue(self) -> Token:
        return await asyncio.to_thread(self._sign)

    def _sign(self) -> Token:
        from aws_msk_iam_sasl_signer import MSKAuthTokenProvider

        try:
            value, _ = MSKAuthTokenProvider.generate_auth_token(self.region)
        except AttributeError:  # how the signer fails when there are none
            raise TokenError("there are no AWS credentials to sign the login with") from None
        except Exception as error:  # its text may quote the output of a credential process
            cause = f"cannot get AWS credentials: {type(error).__name__}"
            raise TokenError(cause, is_refusal=False) from None
        # A signature is good for 15 minutes, but the credentials behind it may end sooner.
        return Token(value, _UNSTATED_LIFETIME_SECONDS)


class TokenLogin(AbstractTokenProvider):  # type: ignore[misc]
    """Gives all clients the same token, and renews it when four fifths of its life have passed."""

    def __init__(
        self,
        issuer: Issuer,
        extensions: Mapping[str, str] | None = None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.issuer = issuer
        self._extensions = dict(extensions or {})
        self._clock = clock
        self._renewing = asyncio.Lock()
        self._value = ""
        self._renew_at = self._expires_at = -math.inf

    async def token(self) -> str:
        """Return the token, renewed if that is due. If renewal fails, the old one serves until it expires."""
        async with self._renewing:
            if self._clock() >= self._renew_at:
                try:
                    await self._renew()
                except TokenError:
                    if self._clock() >= self._expires_at:
                        raise
                    self._renew_at = min(self._clock() + _RETRY_SECONDS, self._expires_at)
            return self._value

    def extensions(self) -> dict[str, str]:
        return self._extensions

    def discard(self) -> None:
        """Forget a token that a broker has refused."""
        self._renew_at = self._expires_at = -math.inf

    async def _renew(self) -> None:
        asked_at = self._clock()
        token = await self.issuer.issue()
        if not _PRINTABLE_WORD.fullmatch(token.value):
            raise TokenError(f"{self.issuer.origin} gave no token: it must be one word of ASCII")
        self._value = token.value
        self._renew_at = asked_at + _RENEW_AFTER_SHARE * token.lifetime_seconds
        self._expires_at = asked_at + token.lifetime_seconds
