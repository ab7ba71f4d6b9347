"""The settings for TLS and for logins by password."""

import ssl
from dataclasses import dataclass, field
from functools import cached_property

from motifstream.errors import UsageError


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
        # Python 3.13 sets this flag, which refuses the authorities that `openssl req -x509` makes.
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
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
    """A login by password: PLAIN or SCRAM."""

    mechanism: str
    username: str
    password: str = field(repr=False)
