"""How to reach Kafka, and what to tell the user when that fails."""

import asyncio
import ssl
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from aiokafka import errors
from aiokafka.conn import collect_hosts, create_conn
from aiokafka.protocol.metadata import MetadataRequest

from motifstream.errors import MotifstreamError, UsageError, socket_cause
from motifstream.version import __version__

PROBE_SECONDS = 10

_LOGIN_ERRORS = (
    errors.SaslAuthenticationFailed,
    errors.AuthenticationFailedError,
    errors.UnsupportedSaslMechanismError,
    errors.IllegalSaslStateError,
)
_ACL_ERRORS = (
    errors.TopicAuthorizationFailedError,
    errors.GroupAuthorizationFailedError,
    errors.ClusterAuthorizationFailedError,
    errors.TransactionalIdAuthorizationFailed,
)


class AccessDenied(MotifstreamError):
    """The broker is there, but one side does not accept the other. Waiting will not help."""


@dataclass(frozen=True)
class Tls:
    """PEM files. With no `ca` the system's authorities are trusted; with a `cert` the TLS is mutual."""

    ca: str | None = None
    cert: str | None = None
    key: str | None = None
    key_password: str = field(default="", repr=False)

    @cached_property
    def context(self) -> ssl.SSLContext:
        try:
            context = ssl.create_default_context(cafile=self.ca)
        except OSError as error:
            raise UsageError(f"cannot read PEM certificates from {self.ca}: {error.strerror}") from None
        if self.cert:
            try:
                # Given no password at all, OpenSSL would wait for one on the terminal.
                context.load_cert_chain(self.cert, self.key, lambda: self.key_password)
            except ssl.SSLError:
                raise UsageError(
                    f"cannot use the certificate {self.cert} with the key in {self.key or self.cert}: "
                    "they must be a matching PEM pair, and an encrypted key needs its password"
                ) from None
            except OSError as error:
                files = " or ".join(filter(None, (self.cert, self.key)))
                raise UsageError(f"cannot read {files}: {error.strerror}") from None
        return context


@dataclass(frozen=True)
class Sasl:
    mechanism: str
    username: str
    password: str = field(repr=False)


@dataclass(frozen=True)
class Connection:
    brokers: str  # HOST:PORT, or several with commas between
    tls: Tls | None = None
    sasl: Sasl | None = None

    def client_options(self) -> dict[str, Any]:
        """Keyword arguments for any aiokafka client. They hold the password: never log them."""
        return {"bootstrap_servers": self.brokers.split(","), **self._socket_options()}

    async def verify(self) -> None:
        """Raise the reason why no broker accepts us, which aiokafka's own start would only log."""
        hosts = collect_hosts(self.brokers.split(","), randomize=False)
        probes = [asyncio.ensure_future(self._probe(host, port)) for host, port, _ in hosts]
        failures = []
        try:
            for probe in asyncio.as_completed(probes):
                if (failure := await probe) is None:
                    return
                failures.append(failure)
        finally:
            for unfinished in probes:
                unfinished.cancel()
        raise next((failure for failure in failures if isinstance(failure, AccessDenied)), failures[0])

    def explain(self, error: BaseException) -> MotifstreamError:
        """One line for an error that a Kafka client raised."""
        kafka = f"Kafka at {self.brokers}"
        if isinstance(error, MotifstreamError):
            return error
        if isinstance(error, ssl.SSLCertVerificationError):
            return AccessDenied(
                f"the certificate of {kafka} is not trusted: {error.verify_message} (see --tls-ca)"
            )
        if isinstance(error, _LOGIN_ERRORS) and self.sasl:
            login = f"{self.sasl.mechanism} login of {self.sasl.username!r}"
            wrong_password = isinstance(error, errors.SaslAuthenticationFailed)
            cause = "wrong user name or password" if wrong_password else "it does not offer that mechanism"
            return AccessDenied(f"{kafka} refused the {login}: {cause}")
        if isinstance(error, _ACL_ERRORS):
            return AccessDenied(f"the access rules of {kafka} deny this: {error}")
        if isinstance(error, TimeoutError | errors.KafkaTimeoutError | errors.RequestTimedOutError):
            return MotifstreamError(f"cannot reach {kafka}: it did not answer in time")
        if isinstance(error, ssl.SSLError | ConnectionResetError):
            return self._hung_up()
        if isinstance(error, OSError):
            return MotifstreamError(f"cannot reach {kafka}: {socket_cause(error)}")
        if isinstance(error, errors.KafkaConnectionError | errors.NodeNotReadyError):
            return MotifstreamError(
                f"cannot reach {kafka}: check that it runs, and --brokers, --tls and --sasl"
            )
        return MotifstreamError(f"{kafka}: {error}")

    async def _probe(self, host: str, port: int) -> MotifstreamError | None:
        try:
            async with asyncio.timeout(PROBE_SECONDS):
                link = await create_conn(host, port, **self._socket_options())
            try:
                # A listener that wants a login tells its versions to anyone, and hangs up only now.
                await asyncio.wait_for(link.send(MetadataRequest([])), PROBE_SECONDS)
            finally:
                link.close()
        except errors.KafkaConnectionError:
            return self._hung_up()
        except (OSError, errors.KafkaError) as error:
            return self.explain(error)
        return None

    def _hung_up(self) -> MotifstreamError:
        wishes = ["no TLS" if self.tls else "TLS (--tls)"]
        if self.tls:
            wishes.append(f"{'another' if self.tls.cert else 'a'} client certificate (--tls-cert)")
        if not self.sasl:
            wishes.append("a login (--sasl)")
        return MotifstreamError(
            f"cannot reach Kafka at {self.brokers}: it hung up; does that port expect {' or '.join(wishes)}?"
        )

    def _socket_options(self) -> dict[str, Any]:
        options: dict[str, Any] = {
            "client_id": f"motifstream-{__version__}",
            "security_protocol": ("SASL_" if self.sasl else "") + ("SSL" if self.tls else "PLAINTEXT"),
        }
        if self.tls:
            options["ssl_context"] = self.tls.context
        if self.sasl:
            options["sasl_mechanism"] = self.sasl.mechanism
            options["sasl_plain_username"] = self.sasl.username
            options["sasl_plain_password"] = self.sasl.password
        return options
