"""How to reach Kafka, and what to tell the user when that fails."""

import asyncio
import ssl
from dataclasses import dataclass, field
from typing import Any

from aiokafka import errors
from aiokafka.conn import AIOKafkaConnection, OAuthAuthenticator, get_ip_port_afi
from aiokafka.protocol.metadata import MetadataRequest

from motifstream.errors import MotifstreamError, socket_cause
from motifstream.sources.kafka.racing import first_answer
from motifstream.sources.kafka.security import Sasl, Tls
from motifstream.sources.kafka.tokens import TokenError, TokenLogin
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


class Unavailable(MotifstreamError):
    """Kafka cannot serve us now, but may do so later."""


KAFKA_FAILURES = (errors.KafkaError, OSError, Unavailable)


@dataclass(frozen=True)
class Connection:
    """The addresses and credentials of a Kafka cluster, from which every client is configured."""

    brokers: str  # HOST:PORT, or several with commas between
    tls: Tls | None = None
    sasl: Sasl | TokenLogin | None = None
    # The brokers that the last answer listed. They stand in when all of `brokers` are down.
    _advertised: list[str] = field(default_factory=list, init=False, repr=False, compare=False)

    def client_options(self) -> dict[str, Any]:
        """Keyword arguments for any aiokafka client. They hold the password: never log them."""
        return {"bootstrap_servers": self.brokers.split(","), **self._socket_options()}

    async def metadata(self, *topics: str) -> tuple[str, Any]:
        """Return the address of the first broker to answer, and its metadata for the topics.

        No topic is created. If no broker accepts us, this raises the reason, which aiokafka would only log.
        """
        addresses = dict.fromkeys([*self.brokers.split(","), *self._advertised])
        try:
            address, answer = await first_answer(lambda address: self.ask(address, *topics), addresses)
        except ExceptionGroup as group:
            failures = group.exceptions
            raise next((one for one in failures if isinstance(one, AccessDenied)), failures[0]) from None
        self._advertised[:] = broker_addresses(answer).values()
        return address, answer

    async def ask(self, address: str, *topics: str) -> tuple[str, Any]:
        """Ask one broker for the topics' metadata, over a new connection. Return its address and answer."""
        host, port, _ = get_ip_port_afi(address)
        socket = _CheckedLogin(host, port, **self._socket_options())
        try:
            async with asyncio.timeout(PROBE_SECONDS):
                await socket.connect()
                # A listener that needs a login lets anyone connect, and hangs up only at this request.
                return address, await socket.send(MetadataRequest(list(topics), False))
        except errors.KafkaConnectionError:
            raise self._hung_up() from None
        except (OSError, errors.KafkaError) as error:
            raise self.explain(error) from None
        finally:
            socket.close()

    def explain(self, error: BaseException) -> MotifstreamError:
        """Turn a Kafka client's error into one line for the user, as AccessDenied or Unavailable."""
        kafka = f"Kafka at {self.brokers}"
        if isinstance(error, MotifstreamError):
            return error
        if isinstance(error, ssl.SSLCertVerificationError):
            return AccessDenied(
                f"the certificate of {kafka} is not trusted: {error.verify_message} (see --tls-ca)"
            )
        if isinstance(error, TokenError):
            return self._without_token(error.cause, error.is_refusal)
        if isinstance(error, _LOGIN_ERRORS) and self.sasl:
            return self._refused_login(self.sasl, isinstance(error, errors.SaslAuthenticationFailed))
        if isinstance(error, _ACL_ERRORS):
            return AccessDenied(f"the access rules of {kafka} deny this: {error}")
        if isinstance(error, TimeoutError | errors.KafkaTimeoutError | errors.RequestTimedOutError):
            return Unavailable(f"cannot reach {kafka}: it did not answer in time")
        if isinstance(error, ssl.SSLError | ConnectionResetError):
            return self._hung_up()
        if isinstance(error, OSError):
            return Unavailable(f"cannot reach {kafka}: {socket_cause(error)}")
        if isinstance(error, errors.KafkaConnectionError | errors.NodeNotReadyError):
            return Unavailable(f"cannot reach {kafka}: check that it runs, and --brokers, --tls and --sasl")
        return Unavailable(f"{kafka}: {error}")

    def _refused_login(self, login: Sasl | TokenLogin, knows_mechanism: bool) -> MotifstreamError:
        refused = f"Kafka at {self.brokers} refused the"
        if isinstance(login, Sasl):
            cause = "wrong user name or password" if knows_mechanism else "it does not offer that mechanism"
            return AccessDenied(f"{refused} {login.mechanism} login of {login.username!r}: {cause}")
        if not knows_mechanism:
            return AccessDenied(f"{refused} OAUTHBEARER login: it does not offer that mechanism")
        login.discard()
        cause = "it has expired, or its audience, scope or rights are wrong"
        return self._without_token(f"{refused} token from {login.issuer.origin}: {cause}", is_refusal=True)

    def _without_token(self, cause: str, is_refusal: bool) -> MotifstreamError:
        """Return the error for a failed token login, which is fatal only if no login has worked yet.

        Once a broker has answered, the settings are known to be right, and the next token may work again.
        """
        return AccessDenied(cause) if is_refusal and not self._advertised else Unavailable(cause)

    def _hung_up(self) -> MotifstreamError:
        """Return the error for a closed connection, with likely causes if no broker has answered yet."""
        guesses = ["no TLS" if self.tls else "TLS (--tls)"]
        if self.tls:
            guesses.append(f"{'another' if self.tls.cert else 'a'} client certificate (--tls-cert)")
        if not self.sasl:
            guesses.append("a login (--sasl)")
        hint = "" if self._advertised else f"; does that port expect {' or '.join(guesses)}?"
        return Unavailable(f"cannot reach Kafka at {self.brokers}: it hung up{hint}")

    def _socket_options(self) -> dict[str, Any]:
        options: dict[str, Any] = {
            "client_id": f"motifstream-{__version__}",
            "security_protocol": ("SASL_" if self.sasl else "") + ("SSL" if self.tls else "PLAINTEXT"),
        }
        if self.tls:
            options["ssl_context"] = self.tls.context
        if isinstance(self.sasl, Sasl):
            options["sasl_mechanism"] = self.sasl.mechanism
            options["sasl_plain_username"] = self.sasl.username
            options["sasl_plain_password"] = self.sasl.password
        elif self.sasl:
            options["sasl_mechanism"] = "OAUTHBEARER"
            options["sasl_oauth_token_provider"] = self.sasl
        return options


def broker_addresses(metadata: Any) -> dict[int, str]:
    """HOST:PORT of each live broker, by its id."""
    return {
        node: f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
        for node, host, port, *_ in metadata.brokers
    }


class _CheckedToken(OAuthAuthenticator):  # type: ignore[misc]
    """Detects a refused token.

    A broker refuses with a challenge (RFC 7628, section 3.2.2), which aiokafka mistakes for success.
    """

    async def step(self, payload: bytes | None) -> Any:
        if payload:
            raise errors.SaslAuthenticationFailed
        return await super().step(payload)


class _CheckedLogin(AIOKafkaConnection):  # type: ignore[misc]
    def authenticator_oauth(self) -> _CheckedToken:
        return _CheckedToken(sasl_oauth_token_provider=self._sasl_oauth_token_provider)
