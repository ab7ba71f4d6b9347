"""Asks a Confluent Schema Registry for the schema with an id."""

import base64
import http.client
import json
import logging
import time
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Callable

from motifstream.errors import MotifstreamError
from motifstream.formats.limits import MAX_MESSAGE_BYTES
from motifstream.formats.reading import RegisteredSchema

log = logging.getLogger(__name__)

_ANSWER_SECONDS = 5
_PAUSES = (0.5, 1, 2, 4, 8, 15, 15, 15)  # seconds before each further try
_NO_SUCH_SCHEMA = 40403
_MOST_SCHEMAS = 1024


class SchemaRegistry:
    """Fetches and caches schemas by id. Calling it gives None for an id that the registry lacks.

    If the registry is unreachable, it is retried for about a minute, and then MotifstreamError stops the
    reading so that no record is skipped. A user and a password in the URL are sent as basic authentication.
    """

    def __init__(self, url: str, sleep: Callable[[float], None] = time.sleep) -> None:
        parts = urllib.parse.urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
            raise ValueError("the registry's address is not a URL such as http://registry:8081")
        login, _, host = parts.netloc.rpartition("@")
        self._url = f"{parts.scheme}://{host}{parts.path.rstrip('/')}"
        self._login = base64.b64encode(urllib.parse.unquote_to_bytes(login)).decode()
        self._sleep = sleep
        self._schemas: dict[int, RegisteredSchema] = {}

    def __call__(self, schema_id: int) -> RegisteredSchema | None:
        if schema_id not in self._schemas:
            if (schema := self._fetch_patiently(schema_id)) is None:
                return None
            if len(self._schemas) == _MOST_SCHEMAS:
                self._schemas.clear()
            self._schemas[schema_id] = schema
        return self._schemas[schema_id]

    def _fetch_patiently(self, schema_id: int) -> RegisteredSchema | None:
        if schema_id >= 2**31:  # no registry has such an id, and it would answer as for a wrong URL
            return None
        pauses = iter(_PAUSES)
        while True:
            try:
                return self._fetch(schema_id)
            except (OSError, http.client.HTTPException, ValueError, KeyError, TypeError) as error:
                cause = f"the Schema Registry at {self._url} did not give schema {schema_id}: {str(error)!r}"
                refused = isinstance(error, urllib.error.HTTPError) and error.code in (401, 403, 404)
                if refused or (pause := next(pauses, None)) is None:
                    raise MotifstreamError(f"{cause}; check --schema-registry") from None
                log.warning("%s; trying again", cause)
                self._sleep(pause)

    def _fetch(self, schema_id: int) -> RegisteredSchema | None:
        request = urllib.request.Request(f"{self._url}/schemas/ids/{schema_id}")
        if self._login:
            request.add_unredirected_header("Authorization", f"Basic {self._login}")
        try:
            with urllib.request.urlopen(request, timeout=_ANSWER_SECONDS) as response:
                answer = json.loads(response.read(MAX_MESSAGE_BYTES))
        except urllib.error.HTTPError as error:
            with error:
                if error.code == 404 and b"%d" % _NO_SUCH_SCHEMA in error.read(4096):
                    return None
            raise
        return RegisteredSchema(text=str(answer["schema"]), kind=answer.get("schemaType", "AVRO"))
