"""A broker with a listener for each way in, and throwaway certificates."""

import subprocess

from tests.support.kafka import Broker

USER = "reader"
GUEST = "guest"  # has only the rights that a test grants
PASSWORD = "correct-horse-battery"
KEY_PASSWORD = "staple-on-the-key"
SCOPE = "edges"
LISTENERS = {"TLS": "SSL", "MTLS": "SSL", "SASL": "SASL_PLAINTEXT", "SASLTLS": "SASL_SSL"}


def make_certificates(folder):
    """Write ca, broker, client and stranger as NAME.pem and NAME.key, and client's key encrypted too."""

    def openssl(arguments):
        subprocess.run(["openssl", *arguments.split()], cwd=folder, check=True, capture_output=True)

    def certificate(name, options):
        key = f"-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout {name}.key"
        openssl(f"req -x509 -days 2 -subj /CN={name} {key} -out {name}.pem {options}")

    signed = "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE"
    certificate("ca", "-addext keyUsage=keyCertSign")
    certificate("stranger", "")
    certificate("broker", f"{signed} -addext subjectAltName=IP:127.0.0.1")
    certificate("client", signed)
    openssl(f"pkey -in client.key -aes256 -passout pass:{KEY_PASSWORD} -out encrypted.key")


def secured_broker(certificates):
    def inline(name):
        return (certificates / name).read_text().replace("\n", "\\n")

    modules = "org.apache.kafka.common.security"
    settings = {
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": f"User:ANONYMOUS;User:CN=client;User:{USER}",
        "ssl.keystore.type": "PEM",
        "ssl.keystore.key": inline("broker.key"),
        "ssl.keystore.certificate.chain": inline("broker.pem"),
        "ssl.truststore.type": "PEM",
        "ssl.truststore.certificates": inline("ca.pem"),
        "listener.name.mtls.ssl.client.auth": "required",
        "listener.name.sasl.sasl.enabled.mechanisms": "PLAIN,OAUTHBEARER",
        "listener.name.sasltls.sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER",
    }
    for listener in ("sasl", "sasltls"):
        settings[f"listener.name.{listener}.plain.sasl.jaas.config"] = (
            f'{modules}.plain.PlainLoginModule required user_{USER}="{PASSWORD}" user_{GUEST}="{PASSWORD}";'
        )
        # With no validator named, the broker takes unsigned tokens, and checks their times and scope.
        settings[f"listener.name.{listener}.oauthbearer.sasl.jaas.config"] = (
            f"{modules}.oauthbearer.OAuthBearerLoginModule required "
            f'unsecuredLoginStringClaim_sub="broker" unsecuredValidatorRequiredScope="{SCOPE}" '
            'unsecuredValidatorAllowableClockSkewMs="0";'
        )
        # It then ends a connection when its token expires, as managed services do.
        settings[f"listener.name.{listener}.oauthbearer.connections.max.reauth.ms"] = 3_600_000
    users = []
    for bits in (256, 512):
        settings[f"listener.name.sasltls.scram-sha-{bits}.sasl.jaas.config"] = (
            f"{modules}.scram.ScramLoginModule required;"
        )
        users += ["--add-scram", f"SCRAM-SHA-{bits}=[name={USER},password={PASSWORD}]"]
    return Broker(listeners=LISTENERS, settings=settings, format_options=users)
