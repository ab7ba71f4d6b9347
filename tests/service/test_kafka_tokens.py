"""When tokens are renewed, and what is signed for MSK. No broker is needed."""

import asyncio
import base64
from urllib.parse import parse_qs, urlsplit

import pytest

from motifstream.cli.options.login import LOGIN_OPTIONS, login_from
from motifstream.cli.options.option import Settings
from motifstream.errors import UsageError
from motifstream.sources.kafka.tokens import ClientCredentials, Token, TokenError, TokenFile, TokenLogin


class Counter:
    """Issues numbered tokens that live for 100 s, and holds the time."""

    origin = "the counter"

    def __init__(self):
        self.now = self.issued = 0
        self.is_down = False
        self.login = TokenLogin(self, clock=lambda: self.now)

    async def issue(self):
        if self.is_down:
            raise TokenError("it is down")
        self.issued += 1
        return Token(str(self.issued), 100)

    def token_at(self, now):
        self.now = now
        return asyncio.run(self.login.token())


def test_a_token_is_renewed_before_it_expires_or_once_it_is_refused():
    counter = Counter()
    assert [counter.token_at(now) for now in (0, 79, 80, 81)] == ["1", "1", "2", "2"]
    counter.login.discard()
    assert counter.token_at(82) == "3"


def test_a_token_that_cannot_be_renewed_is_used_until_it_expires():
    counter = Counter()
    counter.token_at(0)
    counter.is_down = True
    assert counter.token_at(99) == "1"
    with pytest.raises(TokenError, match="it is down"):
        counter.token_at(100)


def test_a_token_file_is_read_at_every_login(tmp_path):
    login = TokenLogin(TokenFile(str(tmp_path / "token")))
    for token in ("first", "second"):
        (tmp_path / "token").write_text(f"{token}\n")
        assert asyncio.run(login.token()) == token


def test_no_secret_shows_when_printed():
    parts = Token("hidden", 1), TokenFile("hidden"), ClientCredentials("https://a/?hidden", "me", "hidden")
    assert "hidden" not in repr(parts) + parts[2].origin


def msk_login(brokers):
    unset = {option.name: None for option in LOGIN_OPTIONS}
    return login_from(Settings(unset | {"sasl": "aws-msk-iam", "brokers": brokers}, ()))


def test_an_msk_token_is_a_signed_request_to_connect_in_the_region_of_the_brokers(made_up_aws_login):
    token = asyncio.run(msk_login("b-1.flows.abc.c2.kafka.eu-west-1.amazonaws.com:9098").token())
    request = parse_qs(urlsplit(base64.urlsafe_b64decode(token + "==").decode()).query)
    assert request["Action"] == ["kafka-cluster:Connect"] and request["X-Amz-Signature"]
    key, _, *scope = request["X-Amz-Credential"][0].split("/")
    assert (key, scope) == ("MADEUPKEYID", ["eu-west-1", "kafka-cluster", "aws4_request"])
    with pytest.raises(UsageError, match="needs --aws-region"):
        msk_login("127.0.0.1:9098")
